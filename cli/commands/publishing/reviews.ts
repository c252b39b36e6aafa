import { type Command, InvalidArgumentError } from 'commander';
import { allPages } from '../../../client/client.js';
import type { LinkRequest } from '../../../model/publishing/publications.js';
import { describeLimits } from '../../../model/publishing/terms.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { takesReference } from '../../options.js';
import { print, table } from '../../output.js';

async function listReviews(): Promise<void> {
  const { publishing } = connect();
  const items = await allPages((cursor) => publishing.listReviews(cursor));
  print(
    { items, next: null },
    items.flatMap(({ publication, group, user, summary, audience, embargo, objects, changes }) => [
      `${publication}  ${summary}`,
      `  by ${user} in ${group}, to ${audience}${embargo ? `, under embargo until ${embargo}` : ''}`,
      ...objects.map(({ object, version, terms }) =>
        [
          `  ${object}@${version}`,
          terms.license && `under ${terms.license}`,
          objects.length > 1 && describeLimits(terms),
        ]
          .filter(Boolean)
          .join(', '),
      ),
      ...changes.map(({ message }) => `  ${message}`),
    ]),
  );
}

async function decide(id: string, verdict: 'approve' | 'reject', comment?: string): Promise<void> {
  const operation = await connect().publishing.decide(id, verdict, comment);
  const waits = operation.waitingFor ? ` It still waits for ${operation.waitingFor}.` : '';
  print(operation, [verdict === 'reject' ? 'Rejected.' : `Approved.${waits}`]);
}

export function declare(wharf: Command): void {
  const review = wharf.command('review').description("approve or reject publications, as a group's curator");
  review.command('list', { isDefault: true }).description('list the publications that await you').action(listReviews);
  review
    .command('approve <publication>')
    .description('let a publication go on')
    .option('--comment <text>', 'a remark for the record')
    .action((id: string, { comment }: { comment?: string }) => decide(id, 'approve', comment));
  review
    .command('reject <publication>')
    .description('end a publication, and reopen its objects')
    .requiredOption('--comment <text>', 'what has to change')
    .action((id: string, { comment }: { comment?: string }) => decide(id, 'reject', comment));
  review
    .command('require <group>')
    .description("make a group's publications wait for a curator")
    .option('--off', 'no longer do so')
    .action(async (group: string, { off }: { off?: boolean }) => {
      print(await connect().publishing.requireReview(group, !off), [
        `Publications of ${group} ${off ? 'do not need' : 'need'} a curator's approval.`,
      ]);
    });

  const link = wharf.command('link').description('make secret links for reviewers');
  takesReference(link.command('add'))
    .description('make a link to what publishing now would release, or to a snapshot')
    .option('--expires <time>', 'how long it works, like 30d (default: 90d)')
    .option('--hide-creators', 'show nothing of who made it')
    .action(async (reference: InputRequest, { expires, hideCreators }: LinkRequest) => {
      if (reference.version) throw new InvalidArgumentError('A link is to the object as it is now, or to a snapshot.');
      const { object, snapshot } = reference;
      const link = await connect().publishing.addLink(object, { expires, hideCreators, snapshot });
      print(link, [`${link.url}`, `It is shown only now, and works until ${link.expiresAt}.`]);
    });
  link
    .command('list <object>')
    .description("list an object's links")
    .action(async (object: string) => {
      const page = await connect().publishing.listLinks(object);
      const rows = page.items.map(({ id, version, expiresAt, hideCreators, createdBy }) => [
        id,
        `version ${version}`,
        `by ${createdBy}`,
        `until ${expiresAt}`,
        hideCreators ? 'hides the creators' : '',
      ]);
      print(page, table(rows));
    });
  link
    .command('remove <object> <id>')
    .description('revoke a link')
    .action(async (object: string, id: string) => {
      print(await connect().publishing.removeLink(object, id), [`Revoked the link ${id}.`]);
    });
}
