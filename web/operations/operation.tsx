import { stripVTControlCharacters } from 'node:util';
import ms from 'ms';
import { queryStringOf } from '../../client/http.js';
import { shellWord } from '../../lib/paths.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import type { Operation } from '../../model/operations/operations.js';
import { comesBefore, type OperationKind, type Phase } from '../../model/operations/phases.js';
import { API_ROOT } from '../../model/routes/contract.js';
import { Form } from '../kit/forms.js';
import { Badge, Empty, Fact, ObjectLink, Scrolling, stateOf, Table, When } from '../kit/parts.js';
import { following, noting, type Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { asWords } from '../kit/words.js';
import { Erased, isErased } from '../objects/erase.js';
import { Conflicts, Deposited, URGENT_WARNINGS } from './deposited.js';
import { StateBadge, summaryOf, titlesOf } from './operations.js';
import { LeftOver, Unfinished } from './unarchived-files.js';

const LOG_BYTES = 64 * 1024;
const INPUTS_NAMED = 10;
const WARNINGS_SHOWN = 50;

const MEANINGS: { [Kind in OperationKind]: Record<Phase<Kind>, string> } = {
  ingest: {
    SCHEDULED: 'Getting ready',
    TRANSFER: 'Receiving the files',
    VALIDATE: 'Checking them',
    PROCESS: "Running the group's processors",
    ARCHIVE: 'Writing the version',
    CLEANUP: 'Tidying up',
  },
  download: {
    SCHEDULED: 'Getting ready',
    PREPARING: 'Copying and checking the files',
    READY: 'Ready to be fetched',
    CLEANUP: 'Tidying up',
  },
  task: {
    SCHEDULED: 'Finding a node',
    PREPARING: 'Unpacking the app',
    STAGING: 'Fetching the inputs',
    PROCESSING: 'Running the app',
    INGEST: 'Storing the output',
    CLEANUP: 'Tidying up',
  },
  pipeline: { SCHEDULED: 'Queued', RUN: 'Running its steps' },
  publication: {
    SCHEDULED: 'Getting ready',
    CHECK: 'Checks, and any review',
    IDENTIFY: 'Reserving the identifiers',
    FREEZE: 'Freezing the snapshot',
    RELEASE: 'Opening access',
  },
  verification: { SCHEDULED: 'Getting ready', VERIFY: 'Reading every copy', REPAIR: 'Repairing what can be' },
  erasure: {
    SCHEDULED: 'Getting ready',
    ERASE: 'Erasing from the archive and the index',
    RECALL: 'Erasing from downloads and tasks',
    REPLICATE: 'Erasing from the replicas',
    CLEANUP: 'Tidying up',
  },
};

function Timeline({ operation }: { operation: Operation }) {
  const { kind, phase: present, state, timeline, createdAt } = operation;
  const entries = [{ phase: 'SCHEDULED', startedAt: createdAt }, ...timeline];
  const steps = Object.entries(MEANINGS[kind]).map(([name, meaning]) => {
    const phase = name as Phase;
    const at = entries.findLastIndex((entry) => entry.phase === phase);
    const [began, ended] = [entries[at]?.startedAt, entries[at + 1]?.startedAt];
    const isPast = comesBefore(kind, phase, present) || state === 'SUCCESSFUL';
    const standing = isPast ? 'done' : phase === present ? state.toLowerCase() : 'ahead';
    const took = isPast && began && ended && ms(Math.max(0, Date.parse(ended) - Date.parse(began)));
    return (
      <li class={standing} aria-current={!isPast && phase === present ? 'step' : undefined}>
        <strong>{asWords(phase)}</strong> <span>{meaning}</span>
        <span class="faint">{isPast && at < 0 ? 'skipped' : took || (standing !== 'ahead' && standing)}</span>
      </li>
    );
  });
  return (
    <ol class="timeline" aria-label="Phases">
      {steps}
    </ol>
  );
}

function Outcome({ operation }: { operation: Operation }) {
  const { kind, state, object, pid, snapshot, released, reused, view, checked } = operation;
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
  const said = kind === 'publication' ? `Its identifier is ${pid}.` : stored;
  return (
    <div class="notice good">
      <p>{said}</p>
      <p class="buttons">
        <a class="button primary" href={`/objects/${object}${queryStringOf({ snapshot, view })}`}>
          {kind === 'task' ? 'Open the result' : 'Open the object'}
        </a>
      </p>
    </div>
  );
}

function Status({ operation }: { operation: Operation }) {
  const { done, error, waitingFor } = operation;
  return (
    <>
      <p data-running={done ? undefined : ''}>
        <StateBadge operation={operation} /> {waitingFor && `It waits for ${waitingFor}.`}
      </p>
      {error && (
        <p class={`notice exact ${done ? 'bad' : 'warn'}`}>
          {done ? error.message : `Trying again after: ${error.message}`}
        </p>
      )}
      <Outcome operation={operation} />
      <Conflicts operation={operation} />
      <LeftOver operation={operation} />
      <Unfinished operation={operation} />
    </>
  );
}

function Details({ visit, operation, titles }: { visit: Visit; operation: Operation; titles: Map<string, string> }) {
  const { id, progress, done, recipe, node, exitCode, attempt, workflowUrl, problems = [] } = operation;
  // The notices above say those.
  const warnings = operation.warnings.filter(({ code }) => code !== 'handed-back' && !URGENT_WARNINGS.includes(code));
  return (
    <>
      <Timeline operation={operation} />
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
          {recipe?.inputs.map(({ object }) => (
            <div>
              <ObjectLink id={object} title={titles.get(object)} />
            </div>
          ))}
        </Fact>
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

function Log({ id, text, isCut }: { id: string; text: string; isCut: boolean }) {
  return (
    <>
      <h2>Log</h2>
      {text ? (
        <Scrolling label="The task's log">
          <pre>{`\n${stripVTControlCharacters(text)}`}</pre>
        </Scrolling>
      ) : (
        <Empty>What the app prints appears here.</Empty>
      )}
      {isCut && (
        <p class="hint">
          This is the end of the log. <code>wharf logs {id}</code> gives all of it.
        </p>
      )}
    </>
  );
}

export const operationScreen: Screen = {
  path: '/operations/:id',
  audience: 'user',
  async show(visit) {
    const operation = await visit.client.getOperation(visit.param('id'));
    const { id, kind, state, done, error, waitingFor, recipe, object } = operation;
    const log = kind === 'task' ? await visit.pages.showEndOfLog(id, { bytes: LOG_BYTES }) : undefined;
    const titles = await titlesOf(
      visit,
      recipe ? recipe.inputs.slice(0, INPUTS_NAMED).map((input) => input.object) : object ? [object] : [],
    );
    const title = summaryOf(operation, titles);
    // A conflict would only be found again.
    const mayRetry = (state === 'FAILED' && error?.code !== 'conflict') || (state === 'CANCELLED' && kind !== 'ingest');
    const content = (
      <>
        <div
          aria-live="polite"
          data-state={stateOf(done, state, error, waitingFor, operation.released, operation.handedBack)}
        >
          <Status operation={operation} />
        </div>
        <div class="buttons" data-state={stateOf(done, mayRetry, isErased(operation))}>
          {!done && !isErased(operation) && <Form action="cancel" submit="Cancel" />}
          {mayRetry && <Form action="retry" submit="Retry" look="primary" />}
          {!done && (
            <noscript>
              <a href={visit.address}>Reload to see how far it is</a>
            </noscript>
          )}
        </div>
        <div data-state={stateOf(operation)}>
          <Details visit={visit} operation={operation} titles={titles} />
        </div>
        {log && (
          <div data-state={log.length}>
            <Log id={id} {...log} />
          </div>
        )}
      </>
    );
    return { title, content, script: 'live.js', isNarrow: kind !== 'verification' };
  },
  actions: {
    cancel: (visit) => visit.client.cancel(visit.param('id')).then(following),
    discard: (visit) => visit.client.discard(visit.param('id')).then(noting('The files are deleted.')),
    retry: (visit) => visit.client.retry(visit.param('id')).then(following),
  },
};
