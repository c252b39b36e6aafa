import { allPages } from '../../client/client.js';
import { nameOf } from '../../lib/paths.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import { describeBehind } from '../../model/operations/warnings.js';
import type { Unit } from '../../model/people/users.js';
import type { StorageStatus } from '../../model/storage/storage.js';
import { adminView } from '../kit/admin-frame.js';
import { Form } from '../kit/forms.js';
import { Badge, BarChart, Pager, Table, When } from '../kit/parts.js';
import { following, type Screen } from '../kit/screen.js';
import { asWords } from '../kit/words.js';
import { StateBadge } from '../operations/operations.js';
import { CopyCount } from './copies.js';

const UNITS_CHARTED = 12;
const AGES = {
  week: 'Within a week',
  month: 'Within a month',
  year: 'Within a year',
  older: 'Longer ago',
  never: 'Not since the deposit',
} as const;

function Charts({ storage, units }: { storage: StorageStatus; units: Unit[] }) {
  const largest = units.toSorted((one, other) => other.used - one.used).slice(0, UNITS_CHARTED);
  const most = Math.max(1, largest[0]?.used ?? 0);
  const objects = Math.max(
    1,
    Object.values(storage.verified).reduce((sum, count) => sum + count),
  );
  const used = largest.map(({ address, used: bytes, quota }) => ({
    label: address,
    share: bytes / most,
    figure: `${formatBytes(bytes)}${quota === null ? '' : ` of ${formatBytes(quota)}`}`,
    tone: quota !== null && bytes > 0.9 * quota ? 'bad' : undefined,
  }));
  const ages = (Object.keys(AGES) as (keyof typeof AGES)[]).map((age) => ({
    label: AGES[age],
    share: storage.verified[age] / objects,
    figure: storage.verified[age].toLocaleString('en'),
    tone: age === 'older' || age === 'never' ? 'warn' : 'good',
  }));
  const copies = storage.stores.map(({ address, kind, objects: good, lagging, damaged }) => ({
    label: `${asWords(kind)} ${nameOf(address.replace(/\?.*/, ''))}`,
    share: good / Math.max(1, good + lagging + damaged),
    tone: damaged > 0 ? 'bad' : 'good',
    figure: `${good.toLocaleString('en')} of ${(good + lagging + damaged).toLocaleString('en')}`,
  }));
  return (
    <div class="charts">
      <BarChart title="Bytes stored, by unit" bars={used} />
      <BarChart title="Objects, by when they were last verified" bars={ages} />
      <BarChart title="Good copies, by store" bars={copies} />
    </div>
  );
}

export const storageScreen: Screen = {
  path: '/admin',
  audience: 'administrator',
  async show({ client, cursor }) {
    const [storage, flagged, units, verifications] = await Promise.all([
      client.storage.getStatus(),
      client.storage.listFlagged({ cursor, limit: 20 }),
      allPages((next) => client.people.listUnits(next)),
      client.listOperations({ kind: 'verification', limit: 5 }),
    ]);
    const content = (
      <>
        {storage.behind > 0 && <p class="notice bad">{describeBehind(storage.behind)}</p>}
        {storage.lost > 0 && (
          <p class="notice bad">
            Files of {countOf(storage.lost, 'object')} have no good copy. They are among the flagged objects below.
          </p>
        )}
        {!storage.stores.some(({ kind }) => kind === 'replica') && (
          <p class="notice warn">
            There is no replica, so damage can be found but not repaired. Set <code>WHARF_REPLICA</code> to another
            disk, or to S3.
          </p>
        )}
        <Charts storage={storage} units={units} />
        <h2>Stores</h2>
        <Table
          label="Stores"
          columns={['Store', 'Kind', 'State', '#Good', '#Lagging', '#Damaged']}
          rows={storage.stores.map(({ address, kind, problem, objects, lagging, damaged }) => [
            <code>{address}</code>,
            kind,
            problem ? (
              <>
                <Badge tone="bad">Unreachable</Badge> {problem}
              </>
            ) : (
              <Badge tone="good">Reachable</Badge>
            ),
            ...[objects, lagging, damaged].map((count) => count.toLocaleString('en')),
          ])}
        />
        <h2>Flagged objects</h2>
        <Table
          label="Flagged objects"
          columns={['Object', 'Copies']}
          empty={`None. Every object has at least ${storage.wantedCopies === 1 ? 'one good copy' : `${storage.wantedCopies} good copies`}.`}
          rows={flagged.items.map(({ id, title, copies }) => [
            <a href={`/objects/${id}/copies`}>{title}</a>,
            <CopyCount copies={copies} />,
          ])}
        />
        <Pager next={flagged.next} />
        <h2>Latest verifications</h2>
        <Table
          label="Verifications"
          columns={['Verification', 'State', 'Started', '#Read', '#Problems', '#Unrepaired']}
          empty="None has run yet. One starts by itself on its schedule, or now with the button below."
          rows={verifications.items.map((operation) => {
            const { id, summary, createdAt, checked } = operation;
            return [
              <a href={`/operations/${id}`}>{summary}</a>,
              <StateBadge operation={operation} />,
              <When time={createdAt} />,
              formatBytes(checked?.bytes ?? 0),
              `${checked?.problems ?? 0}`,
              `${checked?.unrepaired ?? 0}`,
            ];
          })}
        />
        <Form action="verify" submit="Verify everything now" />
      </>
    );
    return adminView('Storage', content);
  },
  actions: { verify: ({ client }) => client.storage.verify().then(following) },
};
