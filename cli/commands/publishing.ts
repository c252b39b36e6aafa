import { InvalidArgumentError } from 'commander';
import { allPages } from '../../core/client/client.js';
import type { Operation } from '../../core/model/operations.js';
import { describeLimits } from '../../core/model/publication-terms.js';
import type { CitationFormat, LinkRequest, PublicationRequest } from '../../core/model/publications.js';
import type { InputRequest } from '../../core/model/task-requests.js';
import { countOf } from '../../core/model/units.js';
import { connect } from '../connect.js';
import type { Describing } from '../describing.js';
import { described } from '../describing.js';
import { print, table } from '../output.js';
import { askAboutStaleViews, dryRun } from '../publication-preview.js';
import { choiceOf } from '../references.js';
import { printEdited } from './annotations.js';
import type { Waiting } from './operations.js';
import { conclude } from './operations.js';

export type ReleaseOptions = Omit<PublicationRequest, 'object' | 'embargo'> &
  Waiting & { embargo?: string | false; yes?: boolean };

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
  const [client, given] = [
    await connect(),
    { object, license, audience, embargo, rewriteLinks, refreshViews, release },
  ];
  if (options.dryRun) return dryRun(client, given);
  const request = options.yes ? given : await askAboutStaleViews(client, given);
  await conclude(client, await client.startPublication(request), options, describePublication);
}

export async function cite(reference: InputRequest, { format }: { format: CitationFormat }): Promise<void> {
  const { version, snapshot } = choiceOf(reference, {});
  const citation = await (await connect()).publishing.cite(reference.object, { version, snapshot, format });
  print(format === 'csl' ? JSON.parse(citation) : { citation }, citation.replace(/\r?\n$/, '').split(/\r?\n/));
}

export async function withdraw({ object, snapshot }: InputRequest, { reason }: { reason: string }): Promise<void> {
  if (!snapshot) throw new InvalidArgumentError(`Name the snapshot, as in ${object}:v1.`);
  const withdrawn = await (await connect()).publishing.withdraw(object, snapshot, reason);
  print(withdrawn, [`Withdrew ${withdrawn.pid}. It now leads to a tombstone.`]);
}

export async function listReviews(): Promise<void> {
  const { publishing } = await connect();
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

export async function decide(id: string, verdict: 'approve' | 'reject', comment?: string): Promise<void> {
  const operation = await (await connect()).publishing.decide(id, verdict, comment);
  print(operation, [
    verdict === 'reject'
      ? 'Rejected.'
      : `Approved.${operation.waitingFor ? ` It still waits for ${operation.waitingFor}.` : ''}`,
  ]);
}

export async function requireReview(group: string, required: boolean): Promise<void> {
  print(await (await connect()).publishing.requireReview(group, required), [
    `Publications of ${group} ${required ? 'need' : 'do not need'} a curator's approval.`,
  ]);
}

export async function addLink(reference: InputRequest, { expires, hideCreators }: LinkRequest): Promise<void> {
  if (reference.version) throw new InvalidArgumentError('A link is to the object as it is now, or to a snapshot.');
  const link = await (await connect()).publishing.addLink(reference.object, {
    expires,
    hideCreators,
    snapshot: reference.snapshot,
  });
  print(link, [`${link.url}`, `It is shown only now, and works until ${link.expiresAt}.`]);
}

export async function listLinks(object: string): Promise<void> {
  const page = await (await connect()).publishing.listLinks(object);
  print(
    page,
    table(
      page.items.map(({ id, version, expiresAt, hideCreators, createdBy }) => [
        id,
        `version ${version}`,
        `by ${createdBy}`,
        `until ${expiresAt}`,
        hideCreators ? 'hides the creators' : '',
      ]),
    ),
  );
}

export async function removeLink(object: string, id: string): Promise<void> {
  print(await (await connect()).publishing.removeLink(object, id), [`Revoked the link ${id}.`]);
}

export async function createCollection(members: string[], options: Describing): Promise<void> {
  const client = await connect();
  const { id } = await client.startIngest({
    ...(await described(options)).request,
    defaultTitle: 'Collection',
    members,
  });
  await conclude(client, await client.commitIngest(id), { wait: true }, ({ object }) => [
    `Made the collection ${object}, with ${countOf(members.length, 'member')}.`,
  ]);
}

export async function editMembers(
  collection: string,
  change: { add?: string[]; at?: number; remove?: string[] },
): Promise<void> {
  printEdited(await (await connect()).publishing.editMembers(collection, change));
}

export async function listMembers(reference: InputRequest): Promise<void> {
  const { version, snapshot } = choiceOf(reference, {});
  const page = await (await connect()).publishing.listMembers(reference.object, { version, snapshot });
  print(page, table(page.items.map(({ object, title, pid = '' }, index) => [`${index + 1}`, object, title, pid])));
}
