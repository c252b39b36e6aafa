import { z } from 'zod';
import { WharfError } from '../../../lib/errors.js';
import { countOf } from '../../../lib/quantities.js';
import type { Difference } from '../../../model/objects/history.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import { PUBLIC_VIEW } from '../../../model/publishing/publications.js';
import { TreeQuery } from '../../../model/routes/contract.js';
import { Form } from '../../kit/forms.js';
import { Empty, Pager, Tabs } from '../../kit/parts.js';
import type { Screen } from '../../kit/screen.js';
import { Differences, readDifferences } from '../differences.js';
import { objectAt, objectView } from '../frame.js';
import { checkIsContributor, MessageField, WhyClosed } from './controls.js';
import { finishing } from './finishing.js';

const Wanted = z.object({
  version: TreeQuery.shape.version.unwrap(),
  view: TreeQuery.shape.view,
  cursor: z.string().optional(),
});

const REVERTED: Difference['kind'][] = ['view', 'file', 'folder'];

export const reverting: Screen = {
  path: '/objects/:id/revert',
  audience: 'user',
  async show(visit) {
    const { client } = visit;
    const shown = await objectAt(visit);
    const { object } = shown;
    checkIsContributor(object);
    const { version, view, cursor } = visit.query(Wanted);
    const [then, diff] = await Promise.all([
      client.getObject(object.id, { version }),
      readDifferences(visit, object.id, { from: object.version, to: version, view, cursor }),
    ]);
    // The view that limits what is published is never taken away by going back.
    const isKept = (name: string): boolean => name === PUBLIC_VIEW && !then.views.includes(name);
    const views = [...new Set([...object.views, ...then.views])].filter((name) => !isKept(name));
    const changes = diff.items.filter(
      ({ kind, name }) => REVERTED.includes(kind) && !(kind === 'view' && isKept(name)),
    );

    const content = (
      <>
        <h2>Go back to version {version}</h2>
        {version === object.version ? (
          <Empty>That is the newest version already.</Empty>
        ) : (
          <>
            <p>
              This makes version {object.version + 1}, with the files of version {version}:{' '}
              {countOf(then.files, 'file')} in place of {object.files.toLocaleString('en')}. Their attributes come back
              with them. The description stays as it is, and so do all earlier versions.
            </p>
            <h3 id="changes">What changes</h3>
            {views.length > 1 && (
              <Tabs
                label="Views"
                current={view ?? DEFAULT_VIEW}
                all={views.map((name) => [name, `${visit.addressWith({ view: name, cursor: undefined })}#changes`])}
              />
            )}
            <Differences items={changes} empty={diff.next ? 'More follows on the next page.' : 'No file differs.'} />
            <Pager next={diff.next} at="changes" />
            <WhyClosed object={object} />
            {object.state === 'open' && (
              <Form action="revert" hidden={{ base: object.version }} submit={`Go back to version ${version}`}>
                <MessageField />
              </Form>
            )}
          </>
        )}
      </>
    );
    return objectView(visit, shown, 'Go back', content);
  },
  actions: {
    async revert(visit, form) {
      const { version } = visit.query(Wanted);
      const { id, version: newest } = await visit.client.getObject(visit.param('id'));
      if (newest !== form.number('base'))
        throw new WharfError(
          'object-changed',
          `Version ${newest} has been made since this page was opened, so nothing was done. This is what going back would change now.`,
        );
      const ingest = await visit.client.api.revertObject(id, { version, message: form.optional('message') });
      return finishing(visit, ingest, `The files are those of version ${version} again.`);
    },
  },
};
