import { allPages } from '../../client/client.js';
import { atLeast, ROLES, type Role } from '../../model/people/roles.js';
import type { Option } from './forms.js';
import type { Visit } from './visit.js';

// What forms offer to choose from.

const ROLE_NAMES: Record<Role, string> = {
  NO_ACCESS: 'no access',
  MEMBERSHIP_REQUESTED: 'asked to join',
  GUEST: 'viewer',
  MEMBER: 'contributor',
  MANAGER: 'manager',
  CURATOR: 'curator',
  ADMINISTRATOR: 'administrator',
};

export function nameOfRole(role: Role): string {
  return ROLE_NAMES[role];
}

export function roleOptions(highest: Role): Option[] {
  return ROLES.filter((role) => atLeast(role, 'GUEST') && atLeast(highest, role)).map((role) => [
    role,
    ROLE_NAMES[role],
  ]);
}

export const ROLE_HINT =
  'A viewer reads. A contributor also adds files and edits metadata. A manager also shares, publishes and deletes.';

export const COMMON_LICENSES: Option[] = [
  ['CC-BY-4.0', 'Anyone may use it, if they credit you'],
  ['CC0-1.0', 'Anyone may use it, with no condition'],
  ['CC-BY-SA-4.0', 'With credit, and shared alike'],
  ['CC-BY-NC-4.0', 'With credit, and not commercially'],
  ['ODbL-1.0', 'For databases, shared alike'],
  ['MIT', 'For software'],
  ['Apache-2.0', 'For software, with a patent grant'],
];

export const LICENSE_HINT =
  'What others may do with the data. CC-BY-4.0 asks for credit, and CC0-1.0 for nothing. Any SPDX identifier works.';

/** The groups in which the visitor may make things, their personal one first. */
export async function groupOptions({ client }: Visit): Promise<Option[]> {
  const all = await allPages((cursor) => client.people.listGroups(cursor));
  const usable = all.filter(({ role, personal, unit }) => !personal && unit && atLeast(role, 'MEMBER'));
  return [['', 'Only me, until I share it'], ...usable.map(({ name }) => name)];
}

/** People paste the address of an object's page as readily as its id. */
export function objectNamedBy(typed: string): string {
  return /^https?:\/\/.*\/objects\/(\w+)/.exec(typed)?.[1] ?? typed;
}

export async function unitOptions({ client }: Visit): Promise<Option[]> {
  return (await allPages((cursor) => client.people.listUnits(cursor))).map(({ address }) => address);
}
