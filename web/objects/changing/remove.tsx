import { queryStringOf } from '../../../client/http.js';
import type { DigitalObject } from '../../../model/objects/objects.js';
import { atLeast } from '../../../model/people/roles.js';
import { Form } from '../../kit/forms.js';
import type { Screen } from '../../kit/screen.js';
import { MessageField } from './controls.js';
import { finishing } from './finishing.js';
import { confirmedBy, filesIn, inWords, type Selected, sealOfSelection, selectionView } from './selection.js';

function Confirming({ selected, object }: { selected: Selected; object: DigitalObject }) {
  const erasure = `/objects/${object.id}/erase${queryStringOf({ path: selected.items.map(({ path }) => path) })}`;
  return (
    <>
      <p>
        The next version leaves out <strong>{filesIn(selected)}</strong>. Earlier versions keep what they have, and you
        can go back to them.
      </p>
      <Form action="remove" hidden={sealOfSelection(selected)} submit="Remove" look="danger">
        <MessageField />
      </Form>
      {atLeast(object.role, 'MANAGER') && (
        <p class="hint">
          To destroy them in every version, <a href={erasure}>erase them instead</a>.
        </p>
      )}
    </>
  );
}

export const removing: Screen = {
  path: '/objects/:id/remove',
  audience: 'user',
  show: (visit) =>
    selectionView(visit, (selected, object) => ({
      title: `Remove ${inWords(selected)}?`,
      form: <Confirming selected={selected} object={object} />,
    })),
  actions: {
    async remove(visit, form) {
      const selected = await confirmedBy(visit, form);
      const { items, view, base, folder } = selected;
      const request = { remove: items.map(({ path }) => path), view, base, message: form.optional('message') };
      const count = items.some(({ isFolder }) => isFolder) ? ` (${filesIn(selected)} in all)` : '';
      const ingest = await visit.client.api.editTree(visit.param('id'), request);
      return finishing(visit, ingest, `Removed ${inWords(selected)}${count}.`, { view, folder });
    },
  },
};
