import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Operation } from '../../../model/operations/operations.js';
import type { CitationFormat } from '../../../model/publishing/publications.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { LICENSE } from '../../describing.js';
import { freezes, type ReleaseOptions, releases, takesReference } from '../../options.js';
import { print } from '../../output.js';
import { choiceOf } from '../../references.js';
import { conclude, NO_WAIT } from '../../waiting.js';
import { askAboutStaleViews, dryRun } from './preview.js';

function describePublication({ id, snapshot, pid, url, released, waitingFor }: Operation): string[] {
  const waits = waitingFor ? [`Publication ${id} waits for ${waitingFor}.`] : [];
  if (!url) return waits;
  return [
    released
      ? `Published snapshot :v${snapshot} as ${pid}`
      : `Closed as snapshot :v${snapshot}, ${pid}. Closing publishes nothing.`,
    url,
    ...waits,
  ];
}

export async function publish(object: string, options: ReleaseOptions & { dryRun?: boolean }): Promise<void> {
  const { license, audience, rewriteLinks, refreshViews, release } = options;
  const embargo = options.embargo === false ? null : options.embargo;
  const client = connect();
  const given = { object, license, audience, embargo, rewriteLinks, refreshViews, release };
  if (options.dryRun) return dryRun(client, given);
  const request = options.yes ? given : await askAboutStaleViews(client, given);
  await conclude(client, await client.startPublication(request), options, describePublication);
}

export function declare(wharf: Command): void {
  releases(wharf.command('publish <object>'))
    .description('freeze a snapshot, give it a PID and release it')
    .option(...LICENSE)
    .option('--dry-run', 'only list what would become public, and every problem')
    .option(...NO_WAIT)
    .action(publish);

  freezes(wharf.command('close <object>'))
    .description('freeze a snapshot that stays private')
    .option(...NO_WAIT)
    .action((object: string, options: ReleaseOptions) => publish(object, { ...options, release: false }));

  wharf
    .command('reopen <object>')
    .description('let a closed object take new versions')
    .action(async (id: string) => {
      const object = await connect().reopenObject(id);
      print(object, [`Object ${object.id} is open. Its snapshots stay as they are.`]);
    });

  takesReference(wharf.command('cite'))
    .description('print a citation')
    .addOption(new Option('--format <format>', 'its form').choices(['text', 'bibtex', 'ris', 'csl']).default('text'))
    .action(async (reference: InputRequest, { format }: { format: CitationFormat }) => {
      const { version, snapshot } = choiceOf(reference);
      const citation = await connect().publishing.cite(reference.object, { version, snapshot, format });
      print(format === 'csl' ? JSON.parse(citation) : { citation }, citation.replace(/\r?\n$/, '').split(/\r?\n/));
    });

  takesReference(wharf.command('withdraw'))
    .description('as an administrator, take a published snapshot back for good')
    .requiredOption('--reason <text>', 'what its tombstone is to say')
    .action(async ({ object, snapshot }: InputRequest, { reason }: { reason: string }) => {
      if (!snapshot) throw new InvalidArgumentError(`Name the snapshot, as in ${object}:v1.`);
      const withdrawn = await connect().publishing.withdraw(object, snapshot, reason);
      print(withdrawn, [`Withdrew ${withdrawn.pid}. It now leads to a tombstone.`]);
    });
}
