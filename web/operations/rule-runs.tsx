// What a group's rules have started on a deposit.

import type { Child } from 'hono/jsx';
import { queryStringOf } from '../../client/http.js';
import type { Operation } from '../../model/operations/operations.js';
import { stateOf } from '../kit/parts.js';
import type { Visit } from '../kit/visit.js';
import { withoutCommand } from '../kit/words.js';
import { StateBadge, summaryOf, titlesOf, unlessRefused } from './operations.js';

export const RULE_WARNING = 'rule-failed';

function RuleRun({ run, titles }: { run: Operation; titles: Map<string, string> }) {
  const { id, done, state, error, object, steps } = run;
  const result = state === 'SUCCESSFUL' && object;
  return (
    <li data-running={done ? undefined : ''}>
      <p>
        <StateBadge operation={run} /> <a href={`/operations/${id}`}>{summaryOf(run, titles)}</a>
      </p>
      {done && error && <p class="fault exact">{withoutCommand(error.message)}</p>}
      {result && titles.has(result) && (
        <p>
          Its result:{' '}
          <a href={`/objects/${result}${queryStringOf({ view: steps?.at(-1)?.task.view })}`}>{titles.get(result)}</a>
        </p>
      )}
      {result && !titles.has(result) && <p class="faint">Its result is the group's, and you cannot read it.</p>}
    </li>
  );
}

export async function ruleRunsOf(visit: Visit, { pipelines = [], warnings, object }: Operation): Promise<Child> {
  const runs = (await Promise.all(pipelines.map((id) => unlessRefused(visit.client.getOperation(id))))).flat();
  const objects = runs.flatMap((run) => run.object ?? []).concat(runs.length > 0 && object ? object : []);
  const titles = await titlesOf(visit, [...new Set(objects)]);
  const refused = warnings.filter(({ code }) => code === RULE_WARNING);
  return (
    <div
      aria-live="polite"
      data-state={stateOf(refused, ...runs.map(({ state, done, error }) => [state, done, error]))}
    >
      {runs.length + refused.length > 0 && (
        <>
          <h2>What the group's rules run on it</h2>
          <ul class="hits">
            {runs.map((run) => (
              <RuleRun run={run} titles={titles} />
            ))}
            {refused.map(({ message }) => (
              <li class="fault exact">
                {withoutCommand(message).replace(/^The rule \w+ could not submit its tasks/, 'A rule could not start')}
              </li>
            ))}
          </ul>
        </>
      )}
    </div>
  );
}
