import { z } from 'zod';
import { isBadInput, WharfError } from '../../lib/errors.js';
import { sha256Of } from '../../lib/ids.js';
import type { DigitalObject } from '../../model/objects/objects.js';
import { addressOfPid } from '../../model/objects/pids.js';
import { atLeast, USERS, WORLD } from '../../model/people/roles.js';
import type { PublicationPreview, PublicationRequest, Terms } from '../../model/publishing/publications.js';
import { isChangeOfTerms } from '../../model/publishing/terms.js';
import { COMMON_LICENSES } from '../kit/choices.js';
import { Field, Filter, FoldedForm, Form, Tick } from '../kit/forms.js';
import { following, noting, type Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { Needs } from '../objects/describe.js';
import { objectAt, objectView } from '../objects/frame.js';
import { Preview, pathsToShow } from './publish-preview.js';

const Choices = z.object({
  audience: z.string().optional(),
  embargo: z.string().optional(),
  endEmbargo: z.string().optional(),
  license: z.string().optional(),
  rewriteLinks: z.string().optional(),
  refreshViews: z.string().optional(),
});

/** A field that still has its preset asks for nothing, and so loosens no terms that a member has of its own. */
function requestOf(visit: Visit, preset: Terms): PublicationRequest {
  const { audience = preset.audience, embargo, endEmbargo, license, rewriteLinks, refreshViews } = visit.query(Choices);
  const day = embargo === preset.embargo?.slice(0, 10) ? undefined : embargo;
  return {
    object: visit.param('id'),
    // Left out, USERS could open a snapshot to everyone.
    audience: audience === WORLD && preset.audience === WORLD ? undefined : audience,
    embargo: day ?? (endEmbargo ? null : undefined),
    license,
    rewriteLinks: Boolean(rewriteLinks),
    refreshViews: Boolean(refreshViews),
  };
}

/** Changes whenever what the page has shown does. */
function sealOf(preview: PublicationPreview, { revision }: { revision: number }): string {
  return sha256Of(JSON.stringify([preview.objects, preview.embargo, revision]));
}

function keepsOlderFiles({ objects }: PublicationPreview): boolean {
  return objects.some(({ staleViews }) => staleViews.some(({ isRefreshed }) => !isRefreshed));
}

function TermsForm({ visit, preset, preview }: { visit: Visit; preset: Terms; preview?: PublicationPreview }) {
  const chosen = visit.query(Choices);
  const canRefresh = preview?.objects.some(({ staleViews }) => staleViews.some((stale) => stale.canRefresh));
  return (
    <Filter to={`/objects/${visit.param('id')}/publish`} submit="Show what that releases">
      <Field
        name="audience"
        label="Who may read it"
        value={chosen.audience ?? preset.audience}
        options={[
          [WORLD, 'Everyone'],
          [USERS, 'Users of this repository'],
        ]}
      />
      <Field
        name="license"
        label="Licence"
        value={chosen.license ?? preset.license}
        suggestions={COMMON_LICENSES}
        autocomplete="off"
      />
      <Field
        name="embargo"
        label="Hold the files back until"
        type="date"
        value={chosen.embargo ?? preset.embargo?.slice(0, 10)}
      />
      {preset.embargo && (
        <Tick
          name="endEmbargo"
          label="End the embargo, and open the files at once"
          isTicked={Boolean(chosen.endEmbargo)}
        />
      )}
      <Tick
        name="rewriteLinks"
        label="Point relative links in XML files at the persistent addresses"
        isTicked={Boolean(chosen.rewriteLinks)}
      />
      {(canRefresh || chosen.refreshViews) && (
        <Tick name="refreshViews" label="Bring the released views up to date" isTicked={Boolean(chosen.refreshViews)} />
      )}
    </Filter>
  );
}

function Confirmation({ object, preview }: { object: DigitalObject; preview: PublicationPreview }) {
  const { embargo, reviewedBy, objects, warnings } = preview;
  const { audience, license } = objects.at(-1)?.terms ?? {};
  const isPublished = object.snapshots.some(({ number, audience }) => number === objects.at(-1)?.snapshot && audience);
  const changesTerms = warnings.some(({ code }) => isChangeOfTerms(code));
  return (
    <div class="card">
      <p>
        This releases it to <strong>{audience === USERS ? 'the users of this repository' : 'everyone'}</strong> under{' '}
        <strong>{license}</strong>
        {embargo && (
          <>
            , with the files held back until <strong>{embargo.slice(0, 10)}</strong>
          </>
        )}
        . {changesTerms && <strong>That is a change of terms, as said above. </strong>}
        {!isPublished && 'It gets a persistent identifier, and can then be neither changed nor deleted.'}
        {reviewedBy.length > 0 && ` A curator of ${reviewedBy.join(' and ')} has to approve first.`}
      </p>
      <Form
        action="publish"
        hidden={{ seal: sealOf(preview, object) }}
        submit={reviewedBy.length > 0 ? 'Send for review' : 'Publish now'}
        look="primary"
      >
        {keepsOlderFiles(preview) ? <Tick name="olderFiles" label="Publish the older files all the same" /> : undefined}
      </Form>
    </div>
  );
}

function Closed({ visit, object }: { visit: Visit; object: DigitalObject }) {
  const live = object.snapshots.filter(({ publishedAt, withdrawn }) => publishedAt && !withdrawn);
  return (
    <>
      {object.state === 'closed' && (
        <div class="card">
          <p>
            This object is closed. To change its files or description, reopen it. Its snapshots stay as they are, and
            publishing again makes a new one.
          </p>
          <Form action="reopen" submit="Reopen" />
        </div>
      )}
      {visit.isAdministrator && live.length > 0 && (
        <FoldedForm title="Withdraw a snapshot" action="withdraw" submit="Withdraw for good" look="danger">
          <Field name="snapshot" label="Snapshot" options={live.map(({ number, pid }) => [`${number}`, pid])} />
          <Field
            name="reason"
            label="Reason"
            required
            hint="Everyone who follows the identifier sees it. This cannot be undone."
          />
        </FoldedForm>
      )}
    </>
  );
}

export const publishing: Screen = {
  path: '/objects/:id/publish',
  audience: 'user',
  async show(visit) {
    const shown = await objectAt(visit);
    const { object, snapshot } = shown;
    const { id, metadata } = object;
    if (!atLeast(object.role, 'MANAGER')) throw new WharfError('forbidden', 'Publishing takes the role manager.');
    const preset = await visit.client.publishing.getTerms(id);
    const request = requestOf(visit, preset);
    const preview = await visit.client.publishing.preview(request).catch((error) => {
      if (!(error instanceof WharfError && isBadInput(error.code))) throw error;
      visit.refusal ??= error;
      return undefined;
    });
    const paths = await pathsToShow(visit, preview);
    const license = request.license ?? preset.license;
    const isSettled = object.state === 'closed' && snapshot?.audience === WORLD && !snapshot.embargoedUntil;
    const content = isSettled ? (
      [
        <h2>Publication</h2>,
        <p>
          It is published to everyone as <a href={addressOfPid(visit.site.publicUrl, snapshot.pid)}>{snapshot.pid}</a>.
        </p>,
        <Closed visit={visit} object={object} />,
      ]
    ) : (
      <div class="columns">
        <section>
          <h2>Terms</h2>
          <TermsForm visit={visit} preset={preset} preview={preview} />
          {preview && <Preview preview={preview} paths={paths} />}
          {preview?.problems.length === 0 && <Confirmation object={object} preview={preview} />}
          <Closed visit={visit} object={object} />
        </section>
        <aside class="card" aria-label="What publishing needs">
          <Needs metadata={{ ...metadata, license }} />
        </aside>
      </div>
    );
    return { ...objectView(visit, shown, 'Publish', content), script: 'terms.js' };
  },
  actions: {
    async publish(visit, form) {
      const { client } = visit;
      const request = requestOf(visit, await client.publishing.getTerms(visit.param('id')));
      const preview = await client.publishing.preview(request);
      if (sealOf(preview, await client.getObject(request.object)) !== form.text('seal'))
        throw new WharfError(
          'object-changed',
          'The object has changed since you opened this page, so nothing was published. This is what would become public now.',
        );
      if (keepsOlderFiles(preview) && !form.isTicked('olderFiles'))
        throw new WharfError(
          'invalid-request',
          'Nothing was published, because a view is out of date. Bring it up to date, or tick “Publish the older files all the same”.',
        );
      return following(await client.startPublication(request));
    },
    reopen: (visit) =>
      visit.client
        .reopenObject(visit.param('id'))
        .then(({ id }) => ({ note: 'It is open for changes again.', to: `/objects/${id}` })),
    withdraw: (visit, form) =>
      visit.client.publishing
        .withdraw(visit.param('id'), form.number('snapshot') ?? 0, form.text('reason'))
        .then(noting('The snapshot is withdrawn.')),
  },
};
