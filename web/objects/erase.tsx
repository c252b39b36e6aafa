import { z } from 'zod';
import { isBadInput, WharfError } from '../../lib/errors.js';
import { checkPath, plainPath } from '../../lib/paths.js';
import { countOf } from '../../lib/quantities.js';
import type { Snapshot } from '../../model/objects/objects.js';
import type { Operation } from '../../model/operations/operations.js';
import { comesBefore } from '../../model/operations/phases.js';
import { atLeast } from '../../model/people/roles.js';
import { repeated } from '../../model/routes/contract.js';
import { describeErasure, describeLosses, describeRemains, type Statement } from '../../model/storage/erasure-text.js';
import type { ErasurePreview } from '../../model/storage/erasures.js';
import { Field, Filter, Form, Tick } from '../kit/forms.js';
import { ButtonLink, ObjectLink, Scrolling } from '../kit/parts.js';
import { following, type Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';

const ITEMS_SHOWN = 200;

const Chosen = z.object({
  path: repeated(z.array(z.string())).optional(),
  /** Typed into the page, one on each line. */
  typed: z.string().optional(),
  whole: z.stringbool().optional(),
  identical: z.stringbool().optional(),
});

/** A form without paths must never be taken for the whole object. */
function wantedOn(visit: Visit): { paths?: string[]; identical?: boolean } | undefined {
  const { path = [], typed = '', whole, identical } = visit.query(Chosen);
  const paths = [
    ...path,
    ...typed
      .split(/\r?\n/)
      .filter((line) => line.trim())
      .map((line) => plainPath(line) || line),
  ];
  if (paths.length > 0) return { paths: paths.map(checkPath), identical };
  return whole ? {} : undefined;
}

export function Statements({ all }: { all: Statement[] }) {
  return (
    <>
      {all.map(({ text, items, count }) => [
        <p>{text}</p>,
        items.length > 0 && (
          <Scrolling label={text}>
            <ul class="exact">
              {items.slice(0, ITEMS_SHOWN).map(({ text: item, object }) => (
                <li>{object ? <ObjectLink id={object} title={item} /> : item}</li>
              ))}
              {count > ITEMS_SHOWN && <li>{`and ${(count - ITEMS_SHOWN).toLocaleString('en')} more`}</li>}
            </ul>
          </Scrolling>
        ),
      ])}
    </>
  );
}

export function isErased({ kind, phase }: Operation): boolean {
  return kind === 'erasure' && comesBefore(kind, 'ERASE', phase);
}

/** An erasure's outcome, on its operation's page. */
export function Erased({ operation }: { operation: Operation }) {
  const { done, object, whole, progress } = operation;
  return isErased(operation) ? (
    <>
      <div class={`notice ${done ? 'good' : 'warn'}`}>
        <p>{`${whole ? 'The object is' : `${countOf(progress.files, 'file')} ${progress.files === 1 ? 'is' : 'are'}`} erased from the archive${done ? ' and all of its copies' : ''}.`}</p>
        {!whole && (
          <p class="buttons">
            <ButtonLink href={`/objects/${object}`} text="Open the object" isPrimary />
          </p>
        )}
      </div>
      <Statements all={describeRemains(operation)} />
    </>
  ) : null;
}

/** For whoever reads a snapshot that has lost files. */
export function ErasureNotices({ snapshot }: { snapshot: Snapshot | undefined }) {
  return snapshot?.erasures ? (
    <div class="notice warn">
      {snapshot.erasures.map((erasure) => (
        <p class="exact">{describeErasure(erasure)}</p>
      ))}
      <p>Any other files of this snapshot are as they were published.</p>
    </div>
  ) : null;
}

function Choosing({ visit, fault }: { visit: Visit; fault?: string }) {
  const { path = [], typed } = visit.query(Chosen);
  return (
    <>
      {fault && fault !== visit.refusal?.message && (
        <p class="notice bad exact" role="alert">
          {fault}
        </p>
      )}
      <p>
        Erasing destroys files in every version and every copy, as when someone has withdrawn their consent. To leave
        files out of the next version only, remove them instead. You will see what would go before anything does.
      </p>
      <Filter to={visit.c.req.path} submit="Show what would go">
        <Field
          name="typed"
          label="Files and folders"
          hint="One on each line, such as sub-07. They may be from any version."
          rows={4}
          value={typed ?? path.join('\n')}
          required
        />
      </Filter>
      <p>
        <a href={`${visit.c.req.path}?whole=true`}>Erase the whole object instead</a>
      </p>
    </>
  );
}

function Confirming({ visit, preview }: { visit: Visit; preview: ErasurePreview }) {
  const { whole, keptCount, allowed, published, object, seal } = preview;
  const { identical } = visit.query(Chosen);
  const remains = describeRemains(preview);
  return (
    <>
      <h2>What goes</h2>
      <Statements all={describeLosses(preview)} />
      {identical && (
        <p>
          <a href={visit.addressWith({ identical: undefined })}>Keep the files that only have the same bytes</a>
        </p>
      )}
      <h2>What stays</h2>
      <Statements all={remains} />
      {keptCount > 0 && (
        <p>
          <a href={visit.addressWith({ identical: 'true' })}>Erase the files with the same bytes too</a>
        </p>
      )}
      <p>Downloads, working copies and earlier backups are out of reach.</p>
      {allowed ? (
        <Form
          action="erase"
          hidden={{ seal }}
          submit={whole ? 'Erase the whole object' : 'Erase these files'}
          look="danger"
        >
          <Field
            name="reason"
            label="Reason"
            hint={`It stays in the log${published ? ', and is shown to everyone who opens the snapshot' : ''}. Name no person in it.`}
            required
            autocomplete="off"
          />
          <Tick name="understood" label="I know that this cannot be undone" />
        </Form>
      ) : (
        <p class="notice warn">
          Some of it has been published, so only an administrator may erase it. Send them this page's address.
        </p>
      )}
      <p>
        <a href={`/objects/${object}`}>Go back without erasing</a>
      </p>
    </>
  );
}

/** Undefined until something is chosen. A path that is wrong comes back as the sentence that says so. */
async function previewOn(visit: Visit): Promise<ErasurePreview | string | undefined> {
  try {
    const wanted = wantedOn(visit);
    return wanted && (await visit.client.api.previewErasure(visit.param('id'), wanted));
  } catch (error) {
    if (!(error instanceof WharfError && isBadInput(error.code))) throw error;
    if (error.code === 'forbidden' || !visit.query(Chosen).whole) return error.message;
    throw error;
  }
}

export const erasing: Screen = {
  path: '/objects/:id/erase',
  audience: 'user',
  async show(visit) {
    const preview = await previewOn(visit);
    if (typeof preview === 'object')
      return {
        title: `Erase ${preview.whole ? '' : 'files of '}${preview.title}`,
        content: <Confirming visit={visit} preview={preview} />,
        isNarrow: true,
      };
    const { title, role } = await visit.client.getObject(visit.param('id'));
    if (!atLeast(role, 'MANAGER'))
      throw new WharfError('forbidden', 'Only a manager of this object may erase its files.');
    return { title: `Erase files of ${title}`, content: <Choosing visit={visit} fault={preview} />, isNarrow: true };
  },
  actions: {
    async erase(visit, form) {
      const wanted = wantedOn(visit);
      if (!wanted) throw new WharfError('invalid-request', 'Choose what is to be erased first.');
      if (!form.isTicked('understood'))
        throw new WharfError(
          'invalid-request',
          'Nothing is erased yet. Tick the box to say that you know it cannot be undone.',
        );
      const request = { ...wanted, reason: form.text('reason'), seal: form.text('seal') };
      return following(await visit.client.api.startErasure(visit.param('id'), request));
    },
  },
};
