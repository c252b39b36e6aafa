// What the Run page takes from a task that is to be changed and run again.

import type { Child } from 'hono/jsx';
import { DEFAULT_VIEW } from '../../../model/objects/trees.js';
import type { RepeatedTask } from '../../../model/tasks/again.js';
import { Tick } from '../../kit/forms.js';
import type { FormValues, Visit } from '../../kit/visit.js';
import { titlesOf } from '../../operations/operations.js';
import type { Offer } from './frame.js';

export async function earlierRequestOf({ client, c }: Visit): Promise<RepeatedTask | undefined> {
  const task = c.req.query('again');
  return task ? client.computing.getTaskRequest(task, { newest: Boolean(c.req.query('newest')) }) : undefined;
}

function describePlace({ folder, filter }: { folder?: string; filter?: string }): string {
  return `${filter ? `, only ${filter}` : ''}${folder ? `, in the folder ${folder}` : ''}`;
}

/** A notice for the top of the page, and a tick for each of the task's inputs. */
export async function partsOfEarlier(visit: Visit, before: RepeatedTask): Promise<{ notice: Child; ticks: Child }> {
  const titles = await titlesOf(visit, [...new Set(before.inputs.map(({ object }) => object))]);
  const newer = before.newer.map((text) =>
    text.replace(/object (\w+)$/, (named, id) => (titles.has(id) ? `“${titles.get(id)}”` : named)),
  );
  const notice = (
    <div class="notice">
      <p>
        This is filled in from{' '}
        <a href={`/operations/${encodeURIComponent(visit.c.req.query('again') ?? '')}`}>the earlier task</a>, which
        stays as it is. {visit.c.req.query('newest') && 'It has the newest versions of the app and the inputs.'}
      </p>
      {newer.length > 0 && (
        <p>
          By now there is {newer.join(', and ')}.{' '}
          <a href={visit.addressWith({ newest: 'yes', app: undefined })}>Use the newest versions</a>
        </p>
      )}
    </div>
  );
  const labels = [
    ...before.inputs.map(({ object, version, view, ...place }) => {
      const title = titles.get(object) ?? `Object ${object}, which you can no longer read`;
      return `${title}, version ${version}${view === DEFAULT_VIEW ? '' : `, view ${view}`}${describePlace(place)}`;
    }),
    ...before.after.map(({ task, ...place }) => `The output of task ${task}${describePlace(place)}`),
  ];
  return {
    notice,
    ticks: labels.map((label, index) => <Tick name="kept" value={`${index}`} label={label} isTicked />),
  };
}

/** The task's own inputs have their ticks already. */
export function withoutKept(offer: Offer, before?: RepeatedTask): Offer {
  const isKept = ({ id, version }: Offer['objects'][number]): boolean =>
    before?.inputs.some((input) => input.object === id && input.version === version) ?? false;
  return { ...offer, objects: offer.objects.filter((object) => !isKept(object)) };
}

export function keptIn(form: FormValues, { inputs, after }: RepeatedTask): Pick<RepeatedTask, 'inputs' | 'after'> {
  const ticked = new Set(form.all('kept').map(Number));
  return {
    inputs: inputs.filter((_, index) => ticked.has(index)),
    after: after.filter((_, index) => ticked.has(inputs.length + index)),
  };
}
