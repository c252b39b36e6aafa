import { OperationFailed, type WharfClient } from '../client/client.js';
import { WharfError } from '../lib/errors.js';
import { quote } from '../lib/paths.js';
import type { Operation } from '../model/operations/operations.js';
import { describeAnyProgress } from '../model/operations/progress.js';
import { describeUnrepaired } from '../model/operations/warnings.js';
import { describeCounts } from '../model/tasks/step-text.js';
import { describePartialOutput, sayWhatWentWrong } from './failed-tasks.js';
import { interruptibly } from './interruption.js';
import { factTable, print, printOutcome, progressDisplay, say, table, withResult } from './output.js';
import { reportProblems } from './problems.js';
import { rowsOfSteps } from './steps.js';

export const NO_WAIT = ['--no-wait', 'do not wait until the operation is done'] as const;

export interface Waiting {
  wait?: boolean;
}

export function sayWarnings({ warnings }: Pick<Operation, 'warnings'>): void {
  for (const { path, message } of warnings) say(`warning: ${path === undefined ? '' : `${quote(path)}: `}${message}`);
}

function describeOperation(operation: Operation): string[] {
  const { id, summary, phase, state, progress, object, version, pid, url, exitCode, error, workflowUrl } = operation;
  const facts = {
    Operation: `${id} (${summary})`,
    State: state === 'SUCCESSFUL' ? state : `${state} in ${phase}`,
    'Waits for': operation.waitingFor,
    Progress: describeAnyProgress(progress),
    Items: operation.items?.total ? describeCounts(operation.items) : undefined,
    Pipeline: operation.pipeline,
    'Rules started': operation.pipelines?.map((one) => `the pipeline ${one}`).join(', '),
    Object: object && (version ? `${object}, version ${version}` : object),
    PID: pid,
    Page: url,
    Node: operation.node && `${operation.node}, of the environment ${operation.recipe?.environment}`,
    'Exit code': operation.reused ? undefined : exitCode?.toString(),
    Reused: operation.reused ? 'An equal task had made this output' : undefined,
    Found: describeUnrepaired(operation.checked),
    Error: error?.message,
    'Partial output': describePartialOutput(operation),
    Workflow: workflowUrl,
  };
  const steps = operation.steps ? ['', ...table(rowsOfSteps(operation.steps))] : [];
  return [...factTable(Object.entries(facts)), ...steps];
}

export function printOperation(operation: Operation): void {
  sayWarnings(operation);
  print(operation, describeOperation(operation));
}

/** Waits, and says the operation's warnings and what it has set off. */
export async function awaited(client: WharfClient, started: Operation): Promise<Operation> {
  const { id, kind } = started;
  const goesOn = `The ${kind} goes on. "wharf status ${id} --wait" follows it, and "wharf cancel ${id}" stops it.`;
  const operation = await interruptibly(
    () => withResult(new WharfError('interrupted', goesOn), started),
    (signal) => client.withSignal(signal).wait(id, progressDisplay().onUpdate),
  );
  for (const one of [operation, ...(operation.steps ?? []).map(({ task }) => task)]) sayWarnings(one);
  for (const pipeline of operation.pipelines ?? [])
    say(`A rule of the group has started a pipeline on it. "wharf status ${pipeline} --wait" follows that.`);
  return operation;
}

/** Like `awaited`, and shows how a failed task's log ends. */
export async function followed(client: WharfClient, started: Operation): Promise<Operation> {
  const operation = await awaited(client, started);
  await sayWhatWentWrong(client, operation);
  return operation;
}

/** Undefined unless the pipeline has failed or was cancelled. */
export function failureOfPipeline(pipeline: Operation): WharfError | undefined {
  if (pipeline.state !== 'FAILED' && pipeline.state !== 'CANCELLED') return undefined;
  const { code, message } = new OperationFailed(pipeline);
  const advice = pipeline.maySteer ? ` "wharf retry ${pipeline.id}" runs what is not done.` : '';
  return new WharfError(code, `${message}${advice}`);
}

/** A failed one is thrown. */
export async function succeeded(client: WharfClient, started: Operation): Promise<Operation> {
  const operation = await followed(client, started);
  if (operation.state === 'FAILED' || operation.state === 'CANCELLED') {
    say(`The ${operation.kind} ${operation.id} stopped in ${operation.phase}.`);
    if (operation.kind === 'task' && operation.phase === 'PROCESSING' && operation.state === 'FAILED')
      say(
        `"wharf rerun ${operation.id}" runs it again with your changes: --set NAME=VALUE, or --newest for a mended app.`,
      );
    throw new OperationFailed(operation);
  }
  return operation;
}

/** Waits unless told not to, and prints the operation. A failed one is thrown. */
export async function conclude(
  client: WharfClient,
  started: Operation,
  { wait }: Waiting,
  describeSuccess: (operation: Operation) => string[] = describeOperation,
): Promise<void> {
  if (!wait) return printOperation(started);
  if (started.kind === 'pipeline') {
    const pipeline = await followed(client, started);
    return printOutcome(pipeline, describeOperation({ ...pipeline, error: null }), failureOfPipeline(pipeline));
  }
  const operation = await succeeded(client, started);
  if (operation.kind === 'verification') return reportProblems(client, operation);
  print(operation, describeSuccess(operation));
}

export async function concludeStopping(client: WharfClient, stopping: Operation, { wait }: Waiting): Promise<void> {
  let operation = stopping;
  while (wait && !operation.done) operation = await client.getOperation(operation.id, 0.2);
  printOperation(operation);
}
