import { WharfError } from '../../lib/errors.js';
import { atLeast } from '../../model/people/roles.js';
import type { CopyState } from '../../model/routes/pages.js';
import { describeCopyCount } from '../../model/storage/copies.js';
import type { Copies } from '../../model/storage/storage.js';
import { Form } from '../kit/forms.js';
import { Badge, Table, When } from '../kit/parts.js';
import { following, type Screen } from '../kit/screen.js';
import { objectAt, objectView } from '../objects/frame.js';

function StateOfCopy({ state }: CopyState) {
  if (state === 'damaged') return <Badge tone="bad">Damaged</Badge>;
  return state === 'lagging' ? <Badge tone="busy">Being copied</Badge> : <Badge tone="good">Good</Badge>;
}

export function CopyCount({ copies }: { copies: Copies }) {
  return (
    <Badge tone={copies.lost || copies.damaged > 0 ? 'bad' : copies.flagged ? 'warn' : 'good'}>
      {describeCopyCount(copies)}
    </Badge>
  );
}

export const copiesScreen: Screen = {
  path: '/objects/:id/copies',
  audience: 'user',
  async show(visit) {
    const shown = await objectAt(visit);
    const { id, role, copies } = await visit.client.getObject(shown.object.id);
    if (!copies) throw new WharfError('forbidden', `That takes a role on object ${id}.`);
    const rows = (await visit.pages.showCopies(id)).map(({ store, state }, index) => [
      index === 0 ? 'Online' : `Replica ${store ?? index}`,
      state ? <StateOfCopy state={state} /> : 'Not yet known',
    ]);
    const content = (
      <>
        <h2>Copies</h2>
        <p>
          <CopyCount copies={copies} />{' '}
          {copies.checkedAt ? (
            <>
              Every byte was last read back on <When time={copies.checkedAt} />.
            </>
          ) : (
            'Its digests were checked when it was deposited. It has not been read back since.'
          )}
        </p>
        <Table label="Copies" columns={['Where', 'State']} rows={rows} />
        {rows.length === 1 && (
          <p class="hint">This repository keeps no replica, so damage can be found, but not repaired.</p>
        )}
        {atLeast(role, 'MANAGER') && <Form action="verify" submit="Verify now" look="primary" />}
      </>
    );
    return objectView(visit, shown, 'Copies', content);
  },
  actions: { verify: (visit) => visit.client.storage.verify({ object: visit.param('id') }).then(following) },
};
