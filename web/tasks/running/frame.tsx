// What the ways to run something share: their tabs, the objects to run on, and who owns the result.

import type { Child } from 'hono/jsx';
import { queryStringOf } from '../../../client/http.js';
import { countOf } from '../../../lib/quantities.js';
import type { ObjectSummary, TreeChoice } from '../../../model/objects/objects.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import { TreeQuery } from '../../../model/routes/contract.js';
import type { InputRequest, Predecessor } from '../../../model/tasks/requests.js';
import { describeInputs } from '../../../model/tasks/step-text.js';
import { groupOptions, objectNamedBy } from '../../kit/choices.js';
import { Field, HiddenFields, type Option, Tick } from '../../kit/forms.js';
import { useVisit, type View } from '../../kit/layout.js';
import { Empty, type Link, Tabs } from '../../kit/parts.js';
import type { Sequel } from '../../kit/screen.js';
import { FieldRefusal, type FormValues, type Visit } from '../../kit/visit.js';
import { readableOf, unlessRefused } from '../../operations/operations.js';

const OBJECTS_OFFERED = 8;
const MOST_TICKED = 100;

const WAYS = { 'An app': '/run', 'A pipeline': '/run/pipeline', 'A pipeline file': '/run/file' };
type Way = keyof typeof WAYS;

export interface Offer {
  objects: (Pick<ObjectSummary, 'id' | 'title' | 'version' | 'inputs'> & { view?: string; isChosen?: boolean })[];
  /** What to say of a search for more objects. */
  found?: string;
  groups: Option[];
  /** The group that owns all chosen objects, if the user may create in it. */
  proposed?: string;
}

/** The version and view of the page that led here. They are for the objects that it named. */
function treeOf(visit: Visit): TreeChoice {
  return visit.query(TreeQuery.strip());
}

/** Keeps the objects that the user came with. */
export function addressOf(visit: Visit, way: Way, more: { pipeline?: string } = {}): string {
  return WAYS[way] + queryStringOf({ object: visit.c.req.queries('object'), ...treeOf(visit), ...more });
}

export function runView(visit: Visit, way: Way, content: Child): View {
  const title = `Run ${way.toLowerCase()}`;
  const tabs = (Object.keys(WAYS) as Way[]).map((one): Link => [one, addressOf(visit, one)]);
  const heading = [<h1>{title}</h1>, <Tabs label="What to run" all={tabs} current={way} />];
  return { title, heading, content, isNarrow: true, script: 'choosing.js' };
}

/** The newest objects, or those that a search finds. Its last word may be unfinished. */
async function candidatesFor(visit: Visit): Promise<Pick<Offer, 'objects' | 'found'>> {
  const { client, c, typed } = visit;
  const words = (typed ? typed.text('find') : (c.req.query('find') ?? '')).trim();
  if (!words) return { objects: (await client.listObjects({ limit: OBJECTS_OFFERED })).items };
  const [named, [hits]] = await Promise.all([
    readableOf(visit, /^\w+$/.test(objectNamedBy(words)) ? [objectNamedBy(words)] : []),
    unlessRefused(client.search.find({ q: words.replace(/(?<=[\p{L}\p{N}]{2})$/u, '*'), limit: OBJECTS_OFFERED })),
  ]);
  if (named.length > 0) return { objects: named, found: 'That is this object.' };
  const { items = [], total = 0 } = hits ?? {};
  const more = total > items.length ? ` These are the best ${items.length}: add a word to see others.` : '';
  return { objects: items, found: total === 0 ? 'Nothing was found.' : `Found ${countOf(total, 'object')}.${more}` };
}

export async function offerTo(visit: Visit): Promise<Offer> {
  const { client, c, typed } = visit;
  const wanted = (c.req.queries('object') ?? []).slice(0, MOST_TICKED);
  const [chosen, { objects: candidates, found }, groups] = await Promise.all([
    Promise.all(wanted.map((id) => client.getObject(id, treeOf(visit)))),
    candidatesFor(visit),
    groupOptions(visit),
  ]);
  const objects: Offer['objects'] = chosen.map((object) => ({ ...object, isChosen: true }));
  const isNew = (id: string): boolean => !objects.some((one) => one.id === id);
  objects.push(...candidates.filter(({ id }) => isNew(id)));
  // Newer objects may have pushed out what was ticked.
  objects.push(...(await readableOf(visit, typed?.all('input').filter(isNew).slice(0, MOST_TICKED) ?? [])));
  const [owner, ...others] = new Set(chosen.map(({ group }) => group));
  return {
    objects,
    found,
    groups,
    proposed: owner && others.length === 0 && groups.includes(owner) ? owner : undefined,
  };
}

export function isEmpty({ objects, found }: Offer): boolean {
  return objects.length === 0 && !found;
}

export function NothingToRunOn() {
  return (
    <Empty>
      An app runs on objects, and you have none yet. <a href="/deposit">Deposit</a> some data first.
    </Empty>
  );
}

/** The action of the button that `InputFields` has for browsers without scripts. */
export async function find(): Promise<Sequel> {
  return { again: true };
}

export function InputFields({ offer, children }: { offer: Offer; children?: Child }) {
  return (
    <fieldset>
      <legend>Inputs</legend>
      {children}
      <div class="finding">
        <Field name="find" type="search" label="Search for an object" autocomplete="off" />
        <button type="submit" class="plain" name="instead" value="find" formnovalidate>
          Search
        </button>
      </div>
      <div data-follows="find" aria-live="polite">
        {offer.found && <p class="hint">{offer.found}</p>}
        {offer.objects.map(({ id, title, version, view = DEFAULT_VIEW, inputs, isChosen }) => (
          <Tick
            name="input"
            value={id}
            label={`${title}${describeInputs({ inputs })}, version ${version}${view === DEFAULT_VIEW ? '' : `, view ${view}`}`}
            isTicked={isChosen}
            isOfChangingList
          />
        ))}
      </div>
      <Field
        name="inputs"
        label="Other objects"
        rows={2}
        hint="The id or the page's address of each, one on each line."
      />
    </fieldset>
  );
}

export function OwnerField({ offer: { groups, proposed } }: { offer: Offer }) {
  const { refusal, typed } = useVisit() ?? {};
  const isAsked = (refusal instanceof FieldRefusal && 'group' in refusal.faults) || typed?.isTicked('despite');
  return groups.length > 1 ? (
    <>
      <HiddenFields values={{ proposed }} />
      <Field
        name="group"
        label="Who owns the output"
        value={proposed}
        options={groups}
        hint="All members of a group can read what it owns."
      />
      {isAsked && <Tick name="despite" label="Let the group read the output all the same" />}
    </>
  ) : null;
}

export function AfreshTick({ isTicked }: { isTicked?: boolean }) {
  return <Tick name="afresh" isTicked={isTicked} label="Run it even if an equal task has already made the result" />;
}

/** A group that was only proposed must not get, unnoticed, what is computed from data that is not its own. */
async function checkProposal({ client }: Visit, form: FormValues, objects: string[]): Promise<void> {
  const group = form.optional('group');
  if (!group || group !== form.optional('proposed') || form.isTicked('despite')) return;
  for (const id of objects) {
    const { title, group: owner } = await client.getObject(id);
    if (owner === group) continue;
    throw new FieldRefusal(
      `“${title}” does not belong to ${group}, whose members could read what is computed from it.`,
      {
        group: 'Choose another owner, or tick the box below.',
      },
    );
  }
}

/** What `InputFields`, `OwnerField` and `AfreshTick` have sent, after what is `kept` of an earlier task's inputs. */
export async function orderIn(
  visit: Visit,
  form: FormValues,
  kept: { inputs: InputRequest[]; after: Predecessor[] } = { inputs: [], after: [] },
): Promise<{ inputs: InputRequest[]; after: Predecessor[]; group?: string; reuse: boolean }> {
  const objects = [...new Set([...form.all('input'), ...form.lines('inputs').map(objectNamedBy)])];
  if (objects.length + kept.inputs.length + kept.after.length === 0)
    throw new FieldRefusal('Choose an object to run it on.', { inputs: 'Tick an object above, or name one here.' });
  await checkProposal(visit, form, objects);
  const inputs = objects.map((object) => ({
    object,
    ...(visit.c.req.queries('object')?.includes(object) && treeOf(visit)),
    filter: form.optional('filter'),
  }));
  const earlier = kept.inputs.map((input) => ({ ...input, filter: form.optional('filter') ?? input.filter }));
  return {
    inputs: [...earlier, ...inputs],
    after: kept.after,
    group: form.optional('group'),
    reuse: !form.isTicked('afresh'),
  };
}
