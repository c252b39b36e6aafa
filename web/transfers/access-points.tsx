import { formatBytes } from '../../lib/quantities.js';
import { API_ROOT } from '../../model/routes/contract.js';
import type { AccessPoint } from '../../model/transfers/transfers.js';
import { adminView } from '../kit/admin-frame.js';
import { Form } from '../kit/forms.js';
import { Badge, BarChart, Table, When } from '../kit/parts.js';
import { noting, type Screen } from '../kit/screen.js';

export const accessPointsScreen: Screen = {
  path: '/admin/access-points',
  audience: 'administrator',
  async show({ client, pages, site: { publicUrl } }) {
    const [{ accessPoints }, staging, open] = await Promise.all([
      client.transfers.listAccessPoints(),
      pages.showStaging(),
      client.listOperations({ open: true, limit: 50 }),
    ]);
    const all: [AccessPoint | 'http', string, string, string | undefined][] = [
      ['http', 'HTTP', 'The browser, the command and curl', publicUrl + API_ROOT],
      ['tus', 'tus', 'Large uploads that resume', `${publicUrl}${API_ROOT}/ingests/ID/uploads`],
      ['webdav', 'WebDAV', 'Finder, Explorer and rclone, with a token as the password', `${publicUrl}/dav/`],
      ['shared-folder', 'Shared folder', 'SFTP, rsync and cluster mounts', staging.sharedFolder],
      ['drop-folder', 'Drop folders', 'Instruments and bulk delivery, a folder for each group', staging.dropFolder],
    ];
    const content = (
      <>
        <Table
          label="Access points"
          columns={['Access point', 'State', 'For', 'At']}
          rows={all.map(([name, title, use, place]) => [
            title,
            accessPoints.includes(name) ? <Badge tone="good">On</Badge> : <Badge>Off</Badge>,
            use,
            accessPoints.includes(name) && <code>{place}</code>,
          ])}
        />
        <p class="hint">
          They are switched at the server's start, by <code>WHARF_ACCESS_POINTS</code> and{' '}
          <code>WHARF_SHARED_FOLDER</code>.
        </p>
        <BarChart
          title="The staging disk, which all of them share"
          bars={[
            {
              label: 'In use, with the reserve',
              share: 1 - staging.free / staging.total,
              figure: `${formatBytes(Math.max(0, staging.free))} free of ${formatBytes(staging.total)}`,
              tone: staging.free < staging.total / 10 ? 'bad' : undefined,
            },
          ]}
        />
        <h2>Open transfers</h2>
        <Table
          label="Open transfers"
          columns={['Transfer', 'Begun', 'Expires', '_Cancel']}
          empty="No upload or staged download is open."
          rows={open.items.map(({ id, summary, createdAt, expiresAt }) => [
            <a href={`/operations/${id}`}>{summary}</a>,
            <When time={createdAt} />,
            <When time={expiresAt} />,
            <Form action="cancel" on={{ id }} submit="Cancel" subject={summary} />,
          ])}
        />
      </>
    );
    return adminView('Access points', content);
  },
  actions: { cancel: ({ client }, form) => client.cancel(form.text('id')).then(noting('The transfer is cancelled.')) },
};
