import { queryStringOf } from '../../client/http.js';
import { DEFAULT_VIEW } from '../../model/objects/trees.js';
import type { NewestPlace, ShownObject } from '../../model/publishing/shown-object.js';
import { Links } from '../kit/parts.js';

function pageOfPlace(object: string, { view, folder, path }: NewestPlace): string {
  const query = queryStringOf({ view: view === DEFAULT_VIEW ? undefined : view, folder, path });
  return `/objects/${object}${path ? '/preview' : ''}${query}`;
}

/** Says that a version is not the newest, and which description it has. `path` is the file or folder that is shown. */
export function AgeNotice({ shown, path }: { shown: ShownObject; path: string }) {
  const { object, snapshot, newest, wasEdited } = shown;
  const frozen = wasEdited && snapshot && 'The description was frozen with this snapshot, and has been edited since. ';
  if (!newest)
    return frozen ? (
      <p class="notice">
        {frozen}
        <a href={`/objects/${object.id}`}>See it as it is now</a>
      </p>
    ) : null;

  const there = newest.path ?? newest.folder ?? '';
  const fate = newest.isMoved ? `, where this is “${there}”` : ', which shows nothing under this name';
  return (
    <p class="notice warn">
      This is version {object.version}, an old one. The newest is version {newest.version}
      {there === path ? '. ' : `${fate}. `}
      {frozen || (wasEdited && `The description is the last that was saved under version ${object.version}. `)}
      <Links
        all={[
          ['Go to the newest version', pageOfPlace(object.id, newest)],
          ['See what has changed', `/objects/${object.id}/versions?from=${object.version}#changes`],
        ]}
      />
    </p>
  );
}
