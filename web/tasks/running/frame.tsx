// What the ways to run something share: their tabs, the objects to run on, and who owns the result.

import type { Child } from 'hono/jsx';
import { queryStringOf } from '../../../client/http.js';
import type { ObjectSummary, TreeChoice } from '../../../model/objects/objects.js';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import { TreeQuery } from '../../../model/routes/contract.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { describeInputs } from '../../../model/tasks/step-text.js';
import { groupOptions, objectNamedBy } from '../../kit/choices.js';
import { Field, HiddenFields, type Option, Tick } from '../../kit/forms.js';
import { useVisit, type View } from '../../kit/layout.js';
import { Empty, type Link, Tabs } from '../../kit/parts.js';
import { FieldRefusal, type FormValues, type Visit } from '../../kit/visit.js';
import { readableOf } from '../../operations/operations.js';

const RECENT_OBJECTS = 8;
const MOST_TICKED = 100;

const WAYS = { 'An app': '/run', 'A pipeline': '/run/pipeline', 'A pipeline file': '/run/file' };
type Way = keyof typeof WAYS;

export interface Offer {
  objects: (ObjectSummary & { view?: string; isChosen?: boolean })[];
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
  return { title, heading, content, isNarrow: true };
}

export async function offerTo(visit: Visit): Promise<Offer> {
  const { client, c, typed } = visit;
  const wanted = (c.req.queries('object') ?? []).slice(0, MOST_TICKED);
  const [chosen, recent, groups] = await Promise.all([
    Promise.all(wanted.map((id) => client.getObject(id, treeOf(visit)))),
    client.listObjects({ limit: RECENT_OBJECTS }),
    groupOptions(visit),
  ]);
  const objects: Offer['objects'] = chosen.map((object) => ({ ...object, isChosen: true }));
  const isNew = (id: string): boolean => !objects.some((one) => one.id === id);
  objects.push(...recent.items.filter(({ id }) => isNew(id)));
  // Newer objects may have pushed out what was ticked.
  objects.push(...(await readableOf(visit, typed?.all('input').filter(isNew).slice(0, MOST_TICKED) ?? [])));
  const [owner, ...others] = new Set(chosen.map(({ group }) => group));
  return { objects, groups, proposed: owner && others.length === 0 && groups.includes(owner) ? owner : undefined };
}

export function NothingToRunOn() {
  return (
    <Empty>
      An app runs on objects, and you have none yet. <a href="/deposit">Deposit</a> some data first.
    </Empty>
  );
}

export function InputFields({ offer }: { offer: Offer }) {
  return (
    <fieldset>
      <legend>Inputs</legend>
      {offer.objects.map(({ id, title, version, view = DEFAULT_VIEW, inputs, isChosen }) => (
        <Tick
          name="input"
          value={id}
          label={`${title}${describeInputs({ inputs })}, version ${version}${view === DEFAULT_VIEW ? '' : `, view ${view}`}`}
          isTicked={isChosen}
        />
      ))}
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

export function AfreshTick() {
  return <Tick name="afresh" label="Run it even if an equal task has already made the result" />;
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

/** What `InputFields`, `OwnerField` and `AfreshTick` have sent. */
export async function orderIn(
  visit: Visit,
  form: FormValues,
): Promise<{ inputs: InputRequest[]; group?: string; reuse: boolean }> {
  const objects = [...new Set([...form.all('input'), ...form.lines('inputs').map(objectNamedBy)])];
  if (objects.length === 0)
    throw new FieldRefusal('Choose an object to run it on.', { inputs: 'Tick an object above, or name one here.' });
  await checkProposal(visit, form, objects);
  const inputs = objects.map((object) => ({
    object,
    ...(visit.c.req.queries('object')?.includes(object) && treeOf(visit)),
    filter: form.optional('filter'),
  }));
  return { inputs, group: form.optional('group'), reuse: !form.isTicked('afresh') };
}
