import { type Command, InvalidArgumentError } from 'commander';
import { checkPath, plainPath } from '../../../lib/paths.js';
import { countOf } from '../../../lib/quantities.js';
import type { Operation } from '../../../model/operations/operations.js';
import { describeProgress } from '../../../model/operations/progress.js';
import { describeLosses, describeRemains, type Statement } from '../../../model/storage/erasure-text.js';
import type { ErasurePreview } from '../../../model/storage/erasures.js';
import { connect } from '../../connect.js';
import { print } from '../../output.js';
import { conclude, NO_WAIT, type Waiting } from '../../waiting.js';

/** Of each list. With --json, there are more. */
const SHOWN = 20;

interface EraseOptions extends Waiting {
  reason?: string;
  identical?: boolean;
  yes?: boolean;
}

function linesOf(statements: Statement[]): string[] {
  return statements.flatMap(({ text, items, count }) => [
    text,
    ...items.slice(0, SHOWN).map((item) => `  ${item.object ? `${item.object}  ` : ''}${item.text}`),
    ...(count > SHOWN ? [`  and ${(count - SHOWN).toLocaleString('en')} more`] : []),
  ]);
}

function describePreview(preview: ErasurePreview, { reason }: EraseOptions): string[] {
  const { object, title, keptCount, allowed } = preview;
  const next = allowed
    ? `To erase, which cannot be undone, add ${reason ? '' : '--reason TEXT and '}--yes.`
    : 'Some of it has been published, so only an administrator may erase it.';
  return [
    `Object ${object}: ${title}`,
    ...linesOf([...describeLosses(preview), ...describeRemains(preview)]),
    ...(keptCount > 0 ? ['--identical erases the files with the same bytes too.'] : []),
    `Nothing is erased yet. ${next}`,
  ];
}

function describeErased(operation: Operation): string[] {
  const { id, object, progress, waitingFor, whole } = operation;
  const what = whole
    ? `object ${object}, with ${describeProgress(progress)}`
    : `${progress.bytes > 0 ? describeProgress(progress) : countOf(progress.files, 'file')} from object ${object}`;
  const rest = `It is not finished: it waits for ${waitingFor}. It goes on by itself, and "wharf status ${id}" follows it.`;
  return [
    `Erased ${what}.`,
    ...linesOf(describeRemains(operation)),
    ...(whole ? [] : ['Delete your own copies too, or the next deposit of their folder brings them back.']),
    ...(waitingFor ? [rest] : []),
  ];
}

async function erase(object: string, given: string[], options: EraseOptions): Promise<void> {
  const { reason, identical, yes } = options;
  const paths = given.length > 0 ? given.map((path) => checkPath(plainPath(path) || path)) : undefined;
  const client = connect();
  if (!yes) {
    const preview = await client.api.previewErasure(object, { paths, identical, reason });
    return print(preview, describePreview(preview, options));
  }
  if (reason === undefined) throw new InvalidArgumentError('Say why with --reason. The log keeps it.');
  const started = await client.api.startErasure(object, { paths, identical, reason });
  await conclude(client, started, options, describeErased);
}

export function declare(wharf: Command): void {
  wharf
    .command('erase <object> [path...]')
    .description(
      'destroy files in every version and copy, or without paths the whole object; first shows what would go',
    )
    .option('--reason <text>', "why, for the log and for a snapshot's page; name no person in it")
    .option('--identical', 'also erase the files of the newest version that have the same bytes')
    .option('--yes', 'do it; this cannot be undone')
    .option(...NO_WAIT)
    .action(erase);
}
