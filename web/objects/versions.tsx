import { z } from 'zod';
import { formatBytes } from '../../lib/quantities.js';
import type { Difference } from '../../model/objects/history.js';
import { landingPageOf } from '../../model/objects/pids.js';
import type { FileEntry } from '../../model/objects/trees.js';
import { Field, Filter } from '../kit/forms.js';
import { Badge, Pager, Table, When } from '../kit/parts.js';
import type { Screen } from '../kit/screen.js';
import { asText, asWords, shortened } from '../kit/words.js';
import { objectAt, objectView } from './frame.js';

const LONGEST_VALUE = 300;
const VERSIONS_LISTED = 100;
const TONES = { added: 'good', removed: 'bad', changed: 'warn' } as const;

const Comparing = z.object({
  from: z.coerce.number().optional(),
  to: z.coerce.number().optional(),
  view: z.string().optional(),
  cursor: z.string().optional(),
});

function Value({ kind, value }: { kind: Difference['kind']; value: unknown }) {
  if (value === null || value === undefined || kind === 'folder') return null;
  const { size, sha256 } = value as Partial<FileEntry>;
  if (kind === 'file' && sha256)
    return (
      <>
        {formatBytes(size ?? 0)} <code class="faint">{sha256.slice(0, 12)}</code>
      </>
    );
  return <span class="exact">{shortened(asText(value), LONGEST_VALUE)}</span>;
}

export const versions: Screen = {
  path: '/objects/:id/versions',
  audience: 'anyone',
  async show(visit) {
    const shown = await objectAt(visit);
    const { id, versions: all, snapshots, views } = shown.object;
    const query = visit.query(Comparing);
    const diff = shown.hasFiles
      ? await visit.client.annotations.diffPage(id, { view: shown.tree.view, ...query, limit: 200 })
      : undefined;
    const numbers = all.map(({ number }) => `${number}`).toReversed();
    const rows = all
      .slice(-VERSIONS_LISTED)
      .toReversed()
      .map(({ number, createdAt, files, bytes, imported }) => [
        <a href={`/objects/${id}?version=${number}`}>Version {number}</a>,
        <When time={createdAt} />,
        <>
          {snapshots
            .filter(({ version }) => version === number)
            .map((one) => (
              <a href={landingPageOf('', id, one.number)}>{one.pid}</a>
            ))}
          {imported && `Imported: ${imported.version} of ${imported.id}`}
        </>,
        files.toLocaleString('en'),
        formatBytes(bytes),
        <a href={`?to=${number}#changes`} aria-label={`Changes in version ${number}`}>
          Changes
        </a>,
      ]);
    const content = (
      <>
        <h2>Versions</h2>
        <Table label="Versions" columns={['Version', 'Made', 'Snapshot', '#Files', '#Size', '_Changes']} rows={rows} />
        {all.length > VERSIONS_LISTED && (
          <p class="hint">These are the newest {VERSIONS_LISTED}. Any two can be compared below.</p>
        )}
        {diff && (
          <>
            <h2 id="changes">
              {diff.from > 0 ? `From version ${diff.from} to ${diff.to}` : `What version ${diff.to} holds`}
            </h2>
            <Filter to={`/objects/${id}/versions#changes`} submit="Compare">
              <Field name="from" label="From" value={diff.from} options={[...numbers, ['0', 'Nothing']]} />
              <Field name="to" label="To" value={diff.to} options={numbers} />
              {views.length > 1 && (
                <Field name="view" label="View" value={query.view ?? shown.tree.view} options={views} />
              )}
            </Filter>
            <Table
              label="Differences"
              columns={['What', 'Change', 'Before', 'After']}
              empty="These two are the same."
              rows={diff.items.map(({ kind, name, change, before, after }) => [
                <>
                  <span class="faint">{asWords(kind)} </span>
                  <span class="exact">{name}</span>
                </>,
                <Badge tone={TONES[change]}>{change}</Badge>,
                <Value kind={kind} value={before} />,
                <Value kind={kind} value={after} />,
              ])}
            />
            <Pager next={diff.next} />
          </>
        )}
      </>
    );
    return objectView(visit, shown, 'Versions', content);
  },
};
