import type { Child } from 'hono/jsx';
import { queryStringOf } from '../../client/http.js';
import { shellWord } from '../../lib/paths.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import type { Operation } from '../../model/operations/operations.js';
import { API_ROOT } from '../../model/routes/contract.js';
import { Badge, Fact, ObjectLink, OnlyMatching, stateOf, Table, ValuesFact, When } from '../kit/parts.js';
import { following, noting, type Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { asWords, withoutCommand } from '../kit/words.js';
import { Erased } from '../objects/erase.js';
import { Conflicts, Deposited, URGENT_WARNINGS } from './deposited.js';
import { itemsOf } from './items.js';
import { Log } from './log.js';
import { StateBadge, summaryOf, titlesOf, withStepNames } from './operations.js';
import { PartialOutput } from './partial-output.js';
import { RULE_WARNING, ruleRunsOf } from './rule-runs.js';
import { Steering } from './steering.js';
import { stepsOf } from './steps.js';
import { Timeline } from './timeline.js';
import { LeftOver, Unfinished } from './unarchived-files.js';

const LOG_BYTES = 64 * 1024;
const INPUTS_NAMED = 10;
const WARNINGS_SHOWN = 50;

/** The notices above the details say those. */
const SAID_ABOVE = ['handed-back', RULE_WARNING, ...URGENT_WARNINGS];

function Outcome({ operation }: { operation: Operation }) {
  const { kind, state, object, pid, snapshot, released, checked, steps } = operation;
  const { view, reused } = steps?.at(-1)?.task ?? operation;
  if (checked && state === 'SUCCESSFUL') {
    const found =
      checked.problems === 0
        ? 'No problems.'
        : `${countOf(checked.problems, 'problem')}, of which ${checked.problems - checked.unrepaired} repaired.`;
    return (
      <p
        class={`notice ${checked.unrepaired > 0 ? 'bad' : 'good'}`}
      >{`Read ${countOf(checked.files, 'file')} of ${countOf(checked.objects, 'object')}, and left ${checked.unchecked} unchecked. ${found}`}</p>
    );
  }
  if (kind === 'erasure') return <Erased operation={operation} />;
  if (!object || kind === 'download' || (state !== 'SUCCESSFUL' && !released)) return null;
  if (kind === 'ingest') return <Deposited operation={operation} />;
  const stored = reused ? 'An equal task had already made this result.' : 'The output is stored.';
  const computed = steps && steps.length > 1 ? 'All steps are done, and their results are stored.' : stored;
  const said = kind === 'publication' ? `Its identifier is ${pid}.` : computed;
  return (
    <div class="notice good">
      <p>{said}</p>
      <p class="buttons">
        <a class="button primary" href={`/objects/${object}${queryStringOf({ snapshot, view })}`}>
          {kind === 'publication' ? 'Open the object' : 'Open the result'}
        </a>
      </p>
    </div>
  );
}

function Status({ operation, pipeline }: { operation: Operation; pipeline?: Operation }) {
  const { done, error, waitingFor, rule } = operation;
  return (
    <>
      <p data-running={done ? undefined : ''}>
        <StateBadge operation={operation} /> {rule && 'A rule of the group has started it. '}
        {waitingFor && `It waits for ${withStepNames(waitingFor, pipeline?.steps)}.`}
      </p>
      {error && (
        <p class={`notice exact ${done ? 'bad' : 'warn'}`}>
          {withoutCommand(done ? error.message : `Trying again after: ${error.message}`)}
        </p>
      )}
      <Outcome operation={operation} />
      <Conflicts operation={operation} />
      <LeftOver operation={operation} />
      <Unfinished operation={operation} />
    </>
  );
}

function inputsOf({ recipe, inputs = [] }: Operation): { object: string; filter?: string }[] {
  return recipe?.inputs ?? inputs.map((object) => ({ object }));
}

function Details({ visit, operation, titles }: { visit: Visit; operation: Operation; titles: Map<string, string> }) {
  const { id, progress, done, recipe, node, exitCode, attempt, workflowUrl, problems = [] } = operation;
  const inputs = inputsOf(operation);
  // Steps and items each go through the phases by themselves.
  const hasOwnPhases = !operation.steps && !operation.items;
  const warnings = operation.warnings.filter(({ code }) => !SAID_ABOVE.includes(code));
  return (
    <>
      {hasOwnPhases && <Timeline operation={operation} />}
      {!done && progress.bytesTotal > 0 && (
        <progress value={progress.bytes} max={progress.bytesTotal} aria-label="Bytes moved" />
      )}
      <dl class="facts wide">
        <Fact name="Operation">
          <code>{id}</code>
        </Fact>
        <Fact name="Started">
          <When time={operation.createdAt} />
        </Fact>
        <Fact name="Attempt">{attempt > 1 && attempt}</Fact>
        <Fact name="Files">
          {progress.files > 0 && `${progress.files.toLocaleString('en')}, ${formatBytes(progress.bytes)}`}
        </Fact>
        <Fact name="App">
          {recipe && (
            <>
              {recipe.app.name} {recipe.app.version} <code>{recipe.arguments.map(shellWord).join(' ')}</code>
            </>
          )}
        </Fact>
        <Fact name="Inputs">
          {inputs.length > 0 &&
            inputs.map(({ object, filter }) => (
              <div>
                <ObjectLink id={object} title={titles.get(object)} />
                <OnlyMatching filter={filter} />
              </div>
            ))}
        </Fact>
        <Fact name="For each">{recipe?.each && <code>{recipe.each}</code>}</Fact>
        <ValuesFact name="Parameters" values={operation.parameters ?? recipe?.step?.parameters} />
        <Fact name="Node">{node && `${node}, of the environment ${recipe?.environment}`}</Fact>
        <Fact name="Exit code">{typeof exitCode === 'number' && `${exitCode}`}</Fact>
        <Fact name="Workflow">
          {visit.isAdministrator && workflowUrl && <a href={workflowUrl}>Open it in Temporal</a>}
        </Fact>
      </dl>
      {warnings.length > 0 && <h2>{countOf(warnings.length, 'warning')}</h2>}
      <Table
        label="Warnings"
        columns={['Warning', 'Path']}
        rows={warnings
          .slice(0, WARNINGS_SHOWN)
          .map(({ message, path }) => [message, <span class="exact path">{path}</span>])}
      />
      {problems.length > 0 && <h2>Problems</h2>}
      <Table
        label="Problems"
        columns={['Problem', 'Object', 'Store', 'Path', 'Outcome']}
        rows={problems.map(({ kind, object, store, path, repaired, message }) => [
          asWords(kind),
          object && <ObjectLink id={object} />,
          store,
          path,
          <>
            {repaired ? <Badge tone="good">Repaired</Badge> : <Badge tone="bad">Not repaired</Badge>} {message}
          </>,
        ])}
      />
      {warnings.length > WARNINGS_SHOWN && (
        <p>
          <a href={`${API_ROOT}/operations/${id}`}>All warnings, as JSON</a>
        </p>
      )}
    </>
  );
}

async function logOf({ pages }: Visit, id: string): Promise<Child> {
  const { text, length, isCut } = await pages.showEndOfLog(id, { bytes: LOG_BYTES });
  return (
    <div data-state={length}>
      <Log label="The task's log" text={text} empty="What the app prints appears here." />
      {isCut && (
        <p class="hint">
          This is the end of the log. <code>wharf logs {id}</code> gives the rest.
        </p>
      )}
    </div>
  );
}

/** The steps, items or rules' runs that an operation leads to. */
function partsOf(visit: Visit, operation: Operation): Promise<Child> | undefined {
  if (operation.kind === 'pipeline') return stepsOf(visit, operation);
  if (operation.kind === 'ingest') return ruleRunsOf(visit, operation);
  return operation.items && itemsOf(visit, operation);
}

export const operationScreen: Screen = {
  path: '/operations/:id',
  audience: 'user',
  async show(visit) {
    const operation = await visit.client.getOperation(visit.param('id'));
    const { id, kind, state, done, error, waitingFor, object } = operation;
    const inputs = [...(operation.recipe?.step?.inputs ?? []), ...inputsOf(operation)].map((input) => input.object);
    const named = inputs.length === 0 && object ? [object] : inputs;
    const [titles, pipeline, parts, log] = await Promise.all([
      titlesOf(visit, [...new Set(named)].slice(0, INPUTS_NAMED)),
      operation.pipeline ? visit.client.getOperation(operation.pipeline) : undefined,
      partsOf(visit, operation),
      kind === 'task' && !operation.items && logOf(visit, id),
    ]);
    const maySteer = (pipeline ?? operation).maySteer ?? true;
    const content = (
      <>
        {pipeline && (
          <p>
            A step of the pipeline <a href={`/operations/${pipeline.id}`}>{summaryOf(pipeline, titles)}</a>
          </p>
        )}
        <div
          aria-live="polite"
          data-state={stateOf(done, state, error, waitingFor, operation.released, operation.handedBack)}
        >
          <Status operation={operation} pipeline={pipeline} />
        </div>
        <Steering operation={operation} maySteer={maySteer} address={visit.address} />
        <div data-state={stateOf(operation.partialOutput)}>{maySteer && <PartialOutput task={operation} />}</div>
        {parts}
        <div data-state={stateOf({ ...operation, steps: undefined })}>
          <Details visit={visit} operation={operation} titles={titles} />
        </div>
        {log}
      </>
    );
    const title = summaryOf(operation, titles, pipeline?.steps);
    return { title, content, script: 'live.js', isNarrow: kind !== 'verification' };
  },
  actions: {
    cancel: (visit) => visit.client.cancel(visit.param('id')).then(following),
    giveUp: (visit) => visit.client.cancel(visit.param('id')).then(noting('The pipeline is given up.')),
    discard: (visit) => visit.client.discard(visit.param('id')).then(noting('The files are deleted.')),
    retry: (visit) => visit.client.retry(visit.param('id')).then(following),
  },
};
