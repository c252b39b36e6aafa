// The ways from a folder or a file to the pages that change it.
import { queryStringOf } from '../../../client/http.js';
import { WharfError } from '../../../lib/errors.js';
import { nameOf, parentOf } from '../../../lib/paths.js';
import type { DigitalObject } from '../../../model/objects/objects.js';
import { atLeast } from '../../../model/people/roles.js';
import type { ShownObject } from '../../../model/publishing/shown-object.js';
import { Field, HiddenFields } from '../../kit/forms.js';
import { ButtonLink } from '../../kit/parts.js';
import { addFilesPage, isAtWork, viewOf } from '../frame.js';

export const SELECTION_FORM = 'selection';

/** A browser rewrites the line breaks in a form's values, and a name may have some. */
export function forForm(name: string): string {
  return name.replace(/[%\r\n]/g, encodeURIComponent);
}

export function fromForm(value: string): string {
  return value.replace(/%(25|0D|0A)/g, (escaped) => decodeURIComponent(escaped));
}

function placeOf(shown: ShownObject, folder: string): Record<string, string | number | undefined> {
  return { ...viewOf(shown), folder: forForm(folder) || undefined, base: shown.tree.version };
}

/** Nothing for an object that is open. */
export function WhyClosed({ object: { id, state, role } }: { object: DigitalObject }) {
  if (state === 'open') return null;
  if (state === 'tobeclosed')
    return (
      <p class="hint">
        Its files cannot be changed while it awaits review. Whoever sent it for review can cancel that under{' '}
        <a href="/operations?kind=publication">Operations</a>.
      </p>
    );
  return (
    <p class="hint">
      Publishing has closed this object, so its files cannot be changed.{' '}
      {atLeast(role, 'MANAGER') ? <a href={`/objects/${id}/publish`}>Reopen it</a> : 'Ask a manager to reopen it'} to go
      on. Its snapshots stay as they are.
    </p>
  );
}

export function FolderChanges({
  shown,
  folder,
  hasEntries,
}: {
  shown: ShownObject;
  folder: string;
  hasEntries: boolean;
}) {
  const { object } = shown;
  if (!isAtWork(shown)) return null;
  if (object.state !== 'open') return <WhyClosed object={object} />;
  return (
    <form id={SELECTION_FORM} method="get" action={`/objects/${object.id}/move`} class="buttons spread">
      <HiddenFields values={placeOf(shown, folder)} />
      {hasEntries && (
        <span class="buttons">
          <span class="faint">Ticked:</span>
          <button type="submit" class="plain">
            Rename or move
          </button>
          <button type="submit" class="plain" formaction={`/objects/${object.id}/remove`}>
            Remove
          </button>
        </span>
      )}
      <ButtonLink href={addFilesPage(shown, folder)} text="Add files here" />
    </form>
  );
}

export function FileChanges({ shown, path }: { shown: ShownObject; path: string }) {
  const query = queryStringOf({ ...placeOf(shown, parentOf(path)), name: forForm(nameOf(path)) });
  return (
    <>
      <ButtonLink href={`/objects/${shown.object.id}/move${query}`} text="Rename or move" />
      <ButtonLink href={`/objects/${shown.object.id}/remove${query}`} text="Remove" />
    </>
  );
}

export function MessageField() {
  return (
    <Field
      name="message"
      label="Message"
      autocomplete="off"
      hint="Optional. Say why, for those who read the object's versions."
    />
  );
}

export function checkIsContributor({ role }: DigitalObject): void {
  if (!atLeast(role, 'MEMBER'))
    throw new WharfError('forbidden', "Changing an object's files takes the role contributor.");
}
