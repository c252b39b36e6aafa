import type { Child } from 'hono/jsx';
import type { View } from './layout.js';
import { type Link, Tabs } from './parts.js';

const TABS: Link[] = [
  ['Storage', '/admin'],
  ['Users', '/admin/users'],
  ['Units', '/admin/units'],
  ['Apps', '/apps'],
  ['Environments', '/admin/environments'],
  ['Access points', '/admin/access-points'],
  ['Rules', '/admin/rules'],
  ['Schedules', '/admin/schedules'],
  ['Failures', '/admin/failures'],
  ['Audit', '/admin/audit'],
];

export function adminView(tab: string, content: Child): View {
  return {
    title: `Administer: ${tab}`,
    heading: [<h1>Administer</h1>, <Tabs label="Administration" all={TABS} current={tab} />],
    content,
  };
}
