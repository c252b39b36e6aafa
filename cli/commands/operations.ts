import { once } from 'node:events';
import { OperationFailed, type WharfClient } from '../../core/client/client.js';
import { WharfError } from '../../core/model/errors.js';
import type { Operation } from '../../core/model/operations.js';
import { quote } from '../../core/model/paths.js';
import { isAtRest } from '../../core/model/phases.js';
import { describeUnrepaired } from '../../core/model/warnings.js';
import { connect } from '../connect.js';
import { interruptibly } from '../interruption.js';
import { describeProgress, isJson, print, progressDisplay, say, table } from '../output.js';
import { reportProblems } from '../problems.js';

export interface Waiting {
  wait?: boolean;
}

function describeOperation(operation: Operation): string[] {
  const { id, summary, phase, state, progress, object, version, pid, url, exitCode, error, workflowUrl } = operation;
  const facts = {
    Operation: `${id} (${summary})`,
    State: state === 'SUCCESSFUL' ? state : `${state} in ${phase}`,
    'Waits for': operation.waitingFor,
    Progress: progress.files + progress.filesTotal > 0 ? describeProgress(progress) : undefined,
    Object: object && (version ? `${object}, version ${version}` : object),
    PID: pid,
    Page: url,
    Node: operation.node && `${operation.node}, of the environment ${operation.recipe?.environment}`,
    'Exit code': operation.reused ? undefined : exitCode?.toString(),
    Reused: operation.reused ? 'An equal task had made this output' : undefined,
    Found: describeUnrepaired(operation.checked),
    Error: error?.message,
    Workflow: workflowUrl,
  };
  return table(Object.entries(facts).flatMap(([name, value]) => (value ? [[name, value]] : [])));
}

export function sayWarnings({ warnings }: Pick<Operation, 'warnings'>): void {
  for (const { path, message } of warnings) say(`warning: ${path === undefined ? '' : `${quote(path)}: `}${message}`);
}

function printOperation(operation: Operation): void {
  sayWarnings(operation);
  print(operation, describeOperation(operation));
}

/** Waits unless told not to, and prints the operation. A failed one is thrown. */
export async function conclude(
  client: WharfClient,
  started: Operation,
  { wait }: Waiting,
  describeSuccess: (operation: Operation) => string[] = describeOperation,
): Promise<void> {
  if (!wait) return printOperation(started);
  const { id, kind } = started;
  const goesOn = `The ${kind} goes on. "wharf status ${id} --wait" follows it, and "wharf cancel ${id}" stops it.`;
  const operation = await interruptibly(
    () => Object.assign(new WharfError('interrupted', goesOn), { operation: started }),
    (signal) => client.withSignal(signal).wait(id, progressDisplay().onUpdate),
  );
  sayWarnings(operation);
  if (operation.state === 'FAILED' || operation.state === 'CANCELLED') {
    say(`The ${operation.kind} ${operation.id} stopped in ${operation.phase}.`);
    throw new OperationFailed(operation);
  }
  if (operation.kind === 'verification') return reportProblems(client, operation);
  print(operation, describeSuccess(operation));
}

export async function status(id: string | undefined, { wait }: Waiting): Promise<void> {
  const client = await connect();
  if (id) return conclude(client, await client.getOperation(id), { wait });
  const page = await client.listOperations({ limit: 20 });
  print(
    page,
    table(
      page.items.map(({ id, phase, state, summary, checked }) => [
        id,
        phase,
        describeUnrepaired(checked) ?? state,
        summary,
      ]),
    ),
  );
}

export async function retry(id: string, options: Waiting & { from?: string }): Promise<void> {
  const client = await connect();
  const retried = await client.retry(id, options.from);
  if (retried.committed !== false) return conclude(client, retried, options);
  say(`The ingest takes files again. Run the same "wharf put", or send the rest and run "wharf upload commit ${id}".`);
  printOperation(retried);
}

export async function concludeStopping(client: WharfClient, stopping: Operation, { wait }: Waiting): Promise<void> {
  let operation = stopping;
  while (wait && !operation.done) operation = await client.getOperation(operation.id, 0.2);
  printOperation(operation);
}

export async function cancel(id: string, options: Waiting): Promise<void> {
  const client = await connect();
  await concludeStopping(client, await client.cancel(id), options);
}

export async function logs(id: string, { follow }: { follow?: boolean }): Promise<void> {
  const client = await connect();
  const gathered: Buffer[] = [];
  async function show(bytes: Buffer): Promise<void> {
    if (isJson()) gathered.push(bytes);
    else if (!process.stdout.write(bytes)) await once(process.stdout, 'drain');
  }
  let position = 0;
  for (let operation = await client.getOperation(id); ; operation = await client.getOperation(id, 0.25)) {
    if (operation.kind === 'task') {
      for (
        let bytes = await client.readLog(id, position);
        bytes.length > 0;
        bytes = await client.readLog(id, position)
      ) {
        position += bytes.length;
        await show(bytes);
      }
    } else {
      for (const { startedAt, phase } of operation.timeline.slice(position))
        await show(Buffer.from(`${startedAt}  ${phase}\n`));
      position = operation.timeline.length;
    }
    if (!follow || isAtRest(operation)) return print({ ...operation, log: Buffer.concat(gathered).toString() }, []);
  }
}
