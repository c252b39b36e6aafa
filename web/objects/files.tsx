import type { Page } from '../../client/client.js';
import { encodePath, joinPath, nameOf, parentOf } from '../../lib/paths.js';
import { formatBytes } from '../../lib/quantities.js';
import { fileUrl, type ShownEntry, type ShownObject } from '../../model/publishing/shown-object.js';
import { Field, Filter } from '../kit/forms.js';
import { useVisit } from '../kit/layout.js';
import { Empty, Links, Named, Pager, Tabs } from '../kit/parts.js';
import { FolderChanges, forForm, SELECTION_FORM } from './changing/controls.js';
import { folderPage, mayChangeFiles, pageAt, pathOfPage, viewOf } from './frame.js';

export function Trail({ shown, folder }: { shown: ShownObject; folder: string }) {
  const names = folder ? folder.split('/') : [];
  const at = (depth: number): string => `${folderPage(shown, names.slice(0, depth).join('/'))}#files`;
  return (
    <nav class="trail exact" aria-label="Folders">
      <a href={at(0)}>All files</a>
      {names.map((name, depth) => [' / ', <a href={at(depth + 1)}>{name}</a>])}
    </nav>
  );
}

function Entry({ shown, entry }: { shown: ShownObject; entry: ShownEntry }) {
  const { path, sha256, url } = entry;
  const name = nameOf(path);
  const tick = mayChangeFiles(shown) && (
    <td class="ticked">
      <input
        type="checkbox"
        autocomplete="off"
        form={SELECTION_FORM}
        name="name"
        value={forForm(name)}
        aria-label={`Select ${name}`}
      />
    </td>
  );
  if (sha256 === null && url === null)
    return (
      <tr>
        {tick}
        <td colspan={3}>
          <a class="exact folder" href={`${folderPage(shown, path)}#files`}>{`${name}/`}</a>
        </td>
      </tr>
    );
  return (
    <tr>
      {tick}
      <td>
        <a class="exact file" href={pageAt(shown, 'preview', { ...viewOf(shown), path })}>
          {name}
        </a>
        <code class="digest">{sha256 ?? url}</code>
      </td>
      <td class="number">{sha256 === null ? 'elsewhere' : formatBytes(entry.size)}</td>
      <td class="number">
        <a href={pathOfPage(fileUrl(shown, path))} aria-label={`Download ${name}`}>
          Download
        </a>
      </td>
    </tr>
  );
}

export function MissingFolder({ shown, folder }: { shown: ShownObject; folder: string }) {
  return (
    <>
      <Trail shown={shown} folder={parentOf(folder)} />
      <Empty>
        Version {shown.tree.version} has no folder <Named path={folder} />. If it was renamed or removed,{' '}
        <a href={`/objects/${shown.object.id}/versions`}>the versions</a> say so.
      </Empty>
    </>
  );
}

/** One page of one folder, so that its time does not depend on the size of the object. */
export function Files({ shown, folder, entries }: { shown: ShownObject; folder: string; entries: Page<ShownEntry> }) {
  const { urlOf, object, snapshot, tree } = shown;
  const { view } = tree;
  const pack = (format: string): string => pathOfPage(urlOf(joinPath('content', encodePath(folder)), { view, format }));
  const [place, from] = [new URL(folderPage(shown, folder), object.url), useVisit()?.c.req.query('from')];
  return (
    <>
      {object.views.length > 1 && (
        <Tabs
          label="Views"
          current={view}
          all={object.views.map((name) => [name, `${pageAt(shown, '', { view: name })}#files`])}
        />
      )}
      {folder && <Trail shown={shown} folder={folder} />}
      {(entries.next || from || useVisit()?.cursor) && (
        <Filter to={`${place.pathname}#files`} submit="Go" hidden={Object.fromEntries(place.searchParams)}>
          <Field name="from" label="Jump to the names from" value={from} />
        </Filter>
      )}
      {entries.items.length === 0 ? (
        <Empty>
          {from
            ? 'No name in this folder comes after that. Capitals come before small letters.'
            : 'This folder is empty.'}
        </Empty>
      ) : (
        <table class="files" aria-label="Files">
          <thead>
            <tr>
              {mayChangeFiles(shown) && (
                <th scope="col" class="ticked">
                  <span class="unseen">Select</span>
                </th>
              )}
              <th scope="col">
                Name<span class="roomy"> and SHA-256</span>
              </th>
              <th scope="col" class="number">
                Size
              </th>
              <th scope="col">
                <span class="unseen">Download</span>
              </th>
            </tr>
          </thead>
          <tbody>
            {entries.items.map((entry) => (
              <Entry shown={shown} entry={entry} />
            ))}
          </tbody>
        </table>
      )}
      <FolderChanges shown={shown} folder={folder} hasEntries={entries.items.length > 0} />
      <Pager next={entries.next} />
      <p class="buttons">
        <a class="button primary" href={pack('zip')}>
          {folder ? 'Download this folder as ZIP' : 'Download all as ZIP'}
        </a>
        <span>
          <Links
            all={[
              ['tar', pack('tar')],
              ['BagIt', pack('bag')],
              ['RO-Crate', pack('crate')],
              ['Checksums', pathOfPage(urlOf('checksums', { view }))],
            ]}
          />
        </span>
      </p>
      {snapshot?.view === view && (
        <p class="hint">
          {snapshot.erasures?.some(({ member }) => !member)
            ? "Before the erasure, the checksum list's own SHA-256 was"
            : "The checksum list's own SHA-256 is"}{' '}
          <code>{snapshot.sha256}</code>. To cite a file, put its path after <code>{`/${snapshot.pid}/`}</code> on this
          site.
        </p>
      )}
    </>
  );
}
