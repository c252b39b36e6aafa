import { join } from 'node:path';
import pMap from 'p-map';
import { expect } from 'vitest';
import { addApp, deposit, digest } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { must, newGroup, newObject, newUnit, newUser, publish } from '../../support/people.js';
import { newFolder } from '../../support/stack.js';
import { describedApp } from '../../tasks/apps/support.js';

const LONG_PATH = Array(4).fill('long'.repeat(50)).join('/');

async function addPeople(stack) {
  const unitRoot = join(newFolder(), 'root');
  const unit = await newUnit(stack, { storageRoot: unitRoot, quota: 10 ** 9 });
  const [owner, reader, revoked, former] = await Promise.all(
    [1, 2, 3, 4].map(() => newUser(stack, { fullName: 'Ünï "Code"' })),
  );
  const group = await newGroup(
    stack,
    [
      [owner, 'manager'],
      [former, 'member'],
    ],
    { unit: unit.address },
  );
  const friends = await newGroup(stack, [[reader, 'member']]);
  await stack.wharf('unit', 'add-user', unit.address, owner.name, '--admin');
  return { unitRoot, unit, owner, reader, revoked, former, group, friends };
}

async function addSettings(stack, { group }) {
  await must(stack, 'POST', 'schemas', { name: 'notes', files: [{ path: 's', text: '{}' }] });
  await must(stack, 'PUT', 'properties/shell', { commands: ['sh'] });
  await must(stack, 'POST', 'environments', { name: 'spare', handler: 'local' });
  await must(stack, 'PUT', 'hosts/files.example.org');
  await must(stack, 'POST', 'open-rules', { view: 'tables' });
  const study = await must(stack, 'POST', 'studies', { title: 'Study', group: group.name, legalNote: 'Consent' });
  return must(stack, 'POST', 'investigations', { study: study.id, title: 'Cores' });
}

/** Goes through every kind of revision, and ends with some that no version holds. */
async function addEdited(stack, { reader, revoked, friends }, investigation, other) {
  const files = {
    'a.csv': 'a,b',
    'same.csv': 'a,b',
    'A.CSV': 'x',
    'go.sh': 'true',
    'void/': '',
    empty: '',
    'line\nbreak\u2028"': 'y',
    [LONG_PATH]: 'z',
  };
  const object = await deposit(stack, files, '--title', 'Edited heron');
  const edit = (method, path, json) => must(stack, method, `objects/${object}${path}`, json);
  await edit('PATCH', '/attributes', { site: 'north', gone: 'soon' });
  await edit('PATCH', '/attributes?file=a.csv', { gain: '2', a: 'b' });
  await edit('PUT', '/documents/notes?schema=notes', { long: 'text' });
  await edit('PUT', `/relations/IsDerivedFrom/${other}`);
  await edit('PUT', '/investigation', { investigation: investigation.id });
  for (const _ of ['once', 'and the same again'])
    await edit('POST', '/views', { name: 'tables', filter: { include: ['*.csv'] } }).then(({ id }) =>
      stack.settled(id),
    );
  await edit('PATCH', '/attributes', { gone: null });
  await newObject(stack, { 'a.csv': 'changed', 'new/b.txt': 'kingfisher' }, { object, title: 'Edited grey heron' });
  await edit('PATCH', '', { keywords: ['birds'] });
  await edit('PATCH', '/attributes', { site: 'south', gone: 'soon' });
  await edit('PUT', '/name', { name: 'survey' });
  await edit('PUT', `/grants/users/${revoked.name}`, { role: 'viewer' });
  await edit('PUT', `/grants/users/${reader.name}`, { role: 'member' });
  await edit('PUT', `/grants/users/${reader.name}`, { role: 'viewer' });
  await edit('PUT', `/grants/groups/${friends.name}`, { role: 'guest' });
  await edit('POST', '/events', { type: 'DELETION', details: { version: 99 } });
  await edit('DELETE', `/grants/users/${revoked.name}`);
  return object;
}

async function addPublished(stack) {
  const [published, embargoed, withdrawn, harvested] = await Promise.all([1, 2, 3, 4].map(() => newObject(stack)));
  await publish(stack, published);
  await must(stack, 'POST', `objects/${published}/reopen`);
  await newObject(stack, { 'b.txt': 'b' }, { object: published });
  await publish(stack, published, { audience: 'USERS' });
  await publish(stack, embargoed, { embargo: `${new Date().getUTCFullYear() + 2}-01-01T00:00:00Z` });
  await publish(stack, withdrawn);
  await must(stack, 'POST', `objects/${withdrawn}/links`, {});
  await must(stack, 'POST', `objects/${withdrawn}/snapshots/1/withdraw`, { reason: 'Wrong units' });
  await must(stack, 'PUT', `objects/${harvested}/grants/users/OAI-PMH`, { role: 'guest' });
  const collection = await newObject(stack, { 'index.xml': '<a href="b.txt"/>', 'b.txt': 'b' });
  await must(stack, 'PUT', `objects/${collection}/members`, { members: [published] });
  await publish(stack, collection, { rewriteLinks: true, audience: 'USERS' });
  return { published, withdrawn };
}

async function addComputed(stack) {
  const input = await newObject(stack);
  const app = await addApp(stack, 'cat "$INPUT_DIR"/* > "$OUTPUT_DIR/joined"');
  const { object: output } = await stack.wharf('run', app, input);
  await stack.wharf('run', app, input, '--output-view', 'joined');
  await newObject(stack, { more: 'm' }, { object: input, view: 'joined' });
  await newObject(stack, { more: 'm' }, { object: output });
  await must(stack, 'PUT', `retired-apps/${await describedApp(stack)}`, { reason: 'It miscounts' });
  return { app, input };
}

async function addDeleted(stack) {
  const [deleted, restored] = [await newObject(stack), await newObject(stack)];
  for (const object of [deleted, restored]) await must(stack, 'DELETE', `objects/${object}`);
  await must(stack, 'POST', `objects/${restored}/restore`);
}

async function addDeposited(stack) {
  const list = JSON.stringify({ children: [{ type: 'FileNode', name: 'f', lfn: 'https://files.example.org/f' }] });
  await newObject(stack, { 'far_view.json': list }, { references: true });
  const { id } = await must(stack, 'POST', 'ingests', {});
  await must(stack, 'PUT', `ingests/${id}/files/a.txt`, undefined, {
    body: 'a',
    headers: { 'content-md5': digest('a', 'md5', 'base64') },
  });
  await must(stack, 'POST', `ingests/${id}/attributes`, {
    items: [{ attributes: { b: '1' } }, { path: 'a.txt', attributes: { zz: '1', a: '2' } }],
  });
  await must(stack, 'POST', `ingests/${id}/commit`);
  await stack.settled(id);
  // Enough for the rows to go through temporary tables.
  const many = await deposit(
    stack,
    Object.fromEntries(Array.from({ length: 4000 }, (_, n) => [`${n % 7}/${n}.png`, `${n % 50}`])),
  );
  await newObject(stack, { '0/0.png': 'other' }, { object: many });
}

/** Fills a home with one of everything that a rebuild has to bring back. */
export async function fillHome(stack) {
  const people = await addPeople(stack);
  const { owner, former, group } = people;
  const investigation = await addSettings(stack, people);
  const ofGroup = await newObject(stack, undefined, { token: owner.token, group: group.name });
  const edited = await addEdited(stack, people, investigation, ofGroup);
  const [published, computed] = await Promise.all([
    addPublished(stack),
    addComputed(stack),
    addDeleted(stack),
    addDeposited(stack),
  ]);
  await stack.wharf('rule', 'add', group.name, '*.never', '--app', computed.app);
  await must(stack, 'GET', `objects/${ofGroup}`, undefined, former);
  return { ...people, ...published, ...computed, ofGroup, edited };
}

const OF_OBJECT = [
  '',
  '/files',
  '/grants',
  '/attributes',
  '/file-attributes',
  '/relations',
  '/documents',
  '/revisions',
  '/members',
  '/lineage',
  '/datacite',
  '/investigation',
  '/checksums',
];
const LISTS =
  'me objects objects?limit=2 deleted-objects apps users groups units organisations studies investigations schemas properties hosts open-rules stale-results search?q=heron search?q=kingfisher';

/** What the API tells each of these users, with a visitor as null. Tokens do not survive, so it makes new ones. */
export async function answersOf(stack, names) {
  const objects = await queryCatalog(stack, 'select id, head from objects order by id');
  const paths = [
    ...LISTS.split(' '),
    ...(await queryCatalog(stack, 'select pid from pids order by pid')).map(({ pid }) => `pids/${pid}`),
    ...(await queryCatalog(stack, 'select id from groups where not personal order by id')).flatMap(({ id }) =>
      ['members', 'rules'].map((part) => `groups/${id}/${part}`),
    ),
    ...objects.flatMap(({ id, head }) => [
      ...OF_OBJECT.map((path) => `objects/${id}${path}`),
      `events?object=${id}`,
      ...Array.from({ length: head - 1 }, (_, at) =>
        ['', '/files', '/attributes'].map((path) => `objects/${id}${path}?version=${at + 1}`),
      ).flat(),
    ]),
    '/oai?verb=ListRecords&metadataPrefix=oai_dc',
  ];
  await expect.poll(async () => (await must(stack, 'GET', 'search?q=heron')).pending).toBe(0);
  const answers = {};
  for (const name of names) {
    const token = name && (await must(stack, 'POST', 'tokens', { user: name })).token;
    async function ask(path) {
      const response = await stack.fetch(path, { token, redirect: 'manual' });
      // Copies are counted anew, and harvesters are to fetch every record again.
      const text = (await response.text()).replace(/,?"copies":\{[^}]*\}|<(datestamp|responseDate)>[^<]*/g, '');
      answers[`${name} ${path}`] = `${response.status} ${text}`;
    }
    await pMap(paths, ask, { concurrency: 4 });
  }
  return answers;
}

const TABLES = `objects versions entries contents fixities annotations revisions log_entries apps derivations grants snapshots
  snapshot_members organisations units groups users memberships unit_members identities content_schemas studies investigations
  properties environments task_rules allowed_hosts open_rules`;

/** A digest of each table that has to come back whole. The log keeps times to the millisecond. */
export async function tablesOf(stack) {
  const digests = TABLES.split(/\s+/).map(
    (table) => String.raw`(select count(*) || ' ' || md5(coalesce(string_agg(line, '' order by line), ''))
      from (select regexp_replace(to_jsonb(stored)::text, '(:\d\d)(\.\d+)?\+\d\d:\d\d"', '\1', 'g') as line from ${table} stored) lines) as ${table}`,
  );
  return (await queryCatalog(stack, `select ${digests}`))[0];
}
