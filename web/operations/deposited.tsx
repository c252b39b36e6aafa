// How an ingest has ended.
import { z } from 'zod';
import { queryStringOf } from '../../client/http.js';
import { describeCounts } from '../../model/objects/story.js';
import type { Operation } from '../../model/operations/operations.js';
import { useVisit } from '../kit/layout.js';
import { ButtonLink, Scrolling } from '../kit/parts.js';

/** The deposit page says where it has put the files. */
const Place = z.object({ view: z.string().optional(), folder: z.string().optional() });

/** Those that must not be missed, and so stand at the top. */
export const URGENT_WARNINGS = ['lone-file-at-top', 'erased-name-returns'];

export function Deposited({ operation }: { operation: Operation }) {
  const { object, version, unchanged, changeCounts, warnings } = operation;
  const isNew = version === 1 && !unchanged;
  const place = useVisit()?.query(Place);
  const hasChanges = !isNew && changeCounts && Object.values(changeCounts).some(Boolean);
  return (
    <>
      <div class="notice good">
        <p>
          {unchanged
            ? `Nothing differs from version ${version}, so no new version was made.`
            : `Version ${version} is safe in the archive.`}
        </p>
        {hasChanges && <p>{describeCounts(changeCounts)}.</p>}
        <p class="buttons">
          {isNew && <ButtonLink href={`/objects/${object}/describe`} text="Describe it" isPrimary />}
          <ButtonLink
            href={`/objects/${object}${queryStringOf(place)}`}
            text={place?.folder ? 'Open the folder' : 'Open the object'}
            isPrimary={!isNew}
          />
          {hasChanges && (
            <ButtonLink
              href={`/objects/${object}/versions${queryStringOf({ to: version ?? undefined, view: place?.view })}#changes`}
              text="See the changes"
            />
          )}
        </p>
      </div>
      {warnings
        .filter(({ code }) => URGENT_WARNINGS.includes(code))
        .map(({ path, message }) => (
          <p class="notice warn exact">{`“${path}”: ${message}`}</p>
        ))}
    </>
  );
}

export function Conflicts({ operation: { object, conflicts } }: { operation: Operation }) {
  return conflicts?.length ? (
    <div class="notice warn">
      <p>
        These were changed in another version meanwhile. Look at{' '}
        <a href={`/objects/${object}/versions`}>the versions</a>, and make your change again if it still holds.
      </p>
      <Scrolling label="The paths that both have changed">
        <ul class="paths exact">
          {conflicts.map((path) => (
            <li>{path}</li>
          ))}
        </ul>
      </Scrolling>
    </div>
  ) : null;
}
