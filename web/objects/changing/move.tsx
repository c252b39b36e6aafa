import { WharfError } from '../../../lib/errors.js';
import { isAtOrBelow, joinPath, nameOf, parentOf, pathProblem, plainPath } from '../../../lib/paths.js';
import { Field, Form } from '../../kit/forms.js';
import type { Screen } from '../../kit/screen.js';
import type { FormValues, Visit } from '../../kit/visit.js';
import { shortened } from '../../kit/words.js';
import { MessageField } from './controls.js';
import { finishing } from './finishing.js';
import { confirmedBy, inWords, type Selected, sealOfSelection, selectionView } from './selection.js';

/** The folders near the selection, as a help in typing. */
async function foldersNear(visit: Visit, { view, folder, items }: Selected): Promise<string[]> {
  const around = [...new Set([folder, parentOf(folder), ''])];
  const found = await Promise.all(
    around.map((one) => visit.pages.showFolders(visit.param('id'), { view, folder: one || undefined })),
  );
  return found.flat().filter((path) => !items.some((item) => isAtOrBelow(path, item.path)));
}

function Moving({ selected, folders }: { selected: Selected; folders: string[] }) {
  const [first, second] = selected.items;
  const isOne = first && !second;
  return (
    <Form action="move" hidden={sealOfSelection(selected)} submit={isOne ? 'Rename or move' : 'Move'}>
      {isOne && <Field name="name" label="Name" value={nameOf(first.path)} required autocomplete="off" />}
      <Field
        name="folder"
        label="In the folder"
        value={selected.folder}
        suggestions={folders}
        autocomplete="off"
        hint="Its path from the top, such as sub-01/anat. Blank is the top itself. A folder that is not there is made."
      />
      <MessageField />
    </Form>
  );
}

/** A text field drops line breaks, which must not rename what the user has left alone. */
function typedOr(present: string, typed = ''): string {
  return typed === present.replace(/[\r\n]/g, '') ? present : typed;
}

function refusal(text: string): WharfError {
  return new WharfError('invalid-request', text);
}

function destinationOf(form: FormValues, selected: Selected): string {
  const typed = typedOr(selected.folder, form.exact('folder'));
  const folder = typed === selected.folder || typed.trim() ? plainPath(typed.replace(/^\/+/, '')) : '';
  const problem = folder && pathProblem(folder);
  if (problem) throw refusal(`The folder “${folder}” cannot be used, because its path ${problem}.`);
  return folder;
}

function newNameOf(form: FormValues, path: string): string {
  const typed = typedOr(nameOf(path), form.exact('name'));
  if (typed === nameOf(path)) return typed;
  // A space at either end cannot be seen, and comes with pasting.
  const name = typed.trim();
  if (!name) throw refusal('The name is blank. Type the new one.');
  if (name.includes('/')) throw refusal('A name cannot have a slash in it. To move it, change “In the folder”.');
  const problem = pathProblem(name);
  if (problem) throw refusal(`The name “${name}” cannot be used, because it ${problem}.`);
  return name;
}

export const moving: Screen = {
  path: '/objects/:id/move',
  audience: 'user',
  show: (visit) =>
    selectionView(visit, async (selected) => ({
      title: `${selected.items.length === 1 ? 'Rename or move' : 'Move'} ${inWords(selected)}`,
      form: <Moving selected={selected} folders={await foldersNear(visit, selected)} />,
    })),
  actions: {
    async move(visit, form) {
      const selected = await confirmedBy(visit, form);
      const { items, view, base } = selected;
      const folder = destinationOf(form, selected);
      const move = items.map(({ path }) => ({
        from: path,
        to: joinPath(folder, items.length === 1 ? newNameOf(form, path) : nameOf(path)),
      }));
      const { from = '', to = '' } = move[0] ?? {};
      if (from === to)
        throw refusal(`Nothing would change. Type another ${items.length === 1 ? 'name or ' : ''}folder.`);

      const ingest = await visit.client.api.editTree(visit.param('id'), {
        move,
        view,
        base,
        message: form.optional('message'),
      });
      const [name, place] = [`“${shortened(nameOf(to), 60)}”`, folder ? `“${shortened(folder, 80)}”` : 'the top'];
      const note =
        folder === selected.folder
          ? `Renamed ${inWords(selected)} to ${name}.`
          : `Moved ${inWords(selected)} to ${place}${nameOf(from) === nameOf(to) ? '' : `, as ${name}`}.`;
      return finishing(visit, ingest, note, { view, folder });
    },
  },
};
