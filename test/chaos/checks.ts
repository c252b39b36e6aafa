// What must hold after a round. Each check returns its findings, and so nothing if all is well.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import pMap from 'p-map';
import { digest } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { clientOf } from '../support/transfers.js';
import { COLLEAGUE } from './load.js';

function differences(subject, found, expected) {
  return [...new Set([...Object.keys(expected), ...Object.keys(found)])]
    .filter((key) => !isDeepStrictEqual(found[key], expected[key]))
    .map((key) => `${subject}: ${key} is ${JSON.stringify(found[key])}, not ${JSON.stringify(expected[key])}`);
}

function tally(words) {
  const counts = {};
  for (const word of words) counts[word] = (counts[word] ?? 0) + 1;
  return counts;
}

async function faultsOfFiles(client, object) {
  const [findings, read] = [[], new Set()];
  for (let version = 1; version <= object.head; version++) {
    const found = {};
    for await (const { files } of client.listFiles(object.id, { version })) {
      for (const { path, sha256 } of files) {
        found[path] = read.has(sha256) ? sha256 : digest(await client.readFile(object.id, path, { version }, buffer));
        read.add(found[path]);
      }
    }
    findings.push(...differences(`${object.id}@${version}`, found, object.treeAt(version)));
  }
  return findings;
}

async function faultsOfObject(client, object) {
  const shown = await client.getObject(object.id);
  const { grants } = await client.people.getGrants(object.id);
  const found = {
    title: shown.title,
    revision: shown.revision,
    versions: shown.versions.map(({ number }) => number),
    snapshots: shown.snapshots.map(({ number, pid, version, audience }) => ({ number, pid, version, audience })),
    role: grants.find(({ user }) => user === COLLEAGUE)?.role ?? null,
  };
  const expected = {
    title: object.title,
    revision: object.revision,
    versions: [...object.additions.keys()].sort((a, b) => a - b),
    snapshots: object.snapshots.map((snapshot) => ({ ...snapshot, audience: 'WORLD' })),
    role: object.role,
  };
  return [...differences(object.id, found, expected), ...(await faultsOfFiles(client, object))];
}

/** Every byte of every version, and every edit, grant and snapshot, through the API. */
export async function brokenPromises({ stack, ledger }) {
  const client = clientOf(stack);
  const check = (object) => faultsOfObject(client, object).catch((error) => `${object.id}: ${error.message}`);
  const kept = ledger.objects.filter(({ isDeleted }) => !isDeleted);
  return (await pMap(kept, check, { concurrency: 4 })).flat();
}

export async function stuckWork({ stack, ledger }) {
  const deleted = ledger.objects.filter(({ isDeleted }) => isDeleted).map(({ id }) => id);
  const found = await queryCatalog(
    stack,
    `select format('The %s %s is %s in %s. %s', kind, id, state, phase, error) as finding from operations
       where not done or (state <> 'SUCCESSFUL' and parent_id is null)
     union all select format('Object %s is not purged', id) from unnest($1::text[]) id
       where not exists (select from tombstones where object_id = id and removed)
     union all select format('Object %s lags in %s', object_id, store) from copies where due_at is not null
     union all select format('The log of %s is not archived', object_id) from log_entries where not archived
     union all select distinct format('Operation %s still has staged_entries', operation_id) from staged_entries`,
    [deleted],
  );
  return found.map(({ finding }) => finding);
}

/** Nothing exists or has happened more often than it was asked for. */
export async function doubledWork({ stack, ledger, startsFile }) {
  const counted = async (query) => tally((await queryCatalog(stack, query)).map(({ key }) => key));
  const kept = ledger.objects.filter(({ isDeleted }) => !isDeleted);
  const entries = kept.flatMap(({ id, revision, sharings, erasures, snapshots }) =>
    Object.entries({
      CREATION: 1,
      METADATA_MODIFICATION: revision,
      SHARING: sharings,
      ERASURE: erasures,
      CLOSING: snapshots.length,
      PUBLICATION: snapshots.length,
      REOPENING: snapshots.length,
    }).flatMap(([type, count]) => Array(count).fill(`${id} ${type}`)),
  );
  const logged = `select object_id || ' ' || replace(body::json ->> 'type', 'UNSHARING', 'SHARING') as key from log_entries
    where body::json ->> 'type' ~ '^(CREATION|METADATA_MODIFICATION|(UN)?SHARING|ERASURE|CLOSING|PUBLICATION|REOPENING)$'
      and object_id in (select id from objects where kind = 'data')`;
  return [
    ...differences(
      'Operations',
      // Only the daily verification may start by itself. A repair would be of damage that nobody did.
      await counted("select id as key from operations where parent_id is null and plan ->> 'budget' is null"),
      tally(ledger.operations),
    ),
    ...differences(
      'Objects',
      await counted("select id as key from objects where kind = 'data'"),
      tally(kept.map(({ id }) => id)),
    ),
    ...differences('Log entries', await counted(logged), tally(entries)),
    ...differences(
      'Starts of the app',
      tally(readFileSync(startsFile, 'utf8').match(/\w+/g) ?? []),
      tally(ledger.runs),
    ),
  ];
}

function pathsBelow(stack, folder) {
  try {
    return stack.has(folder) ? readdirSync(join(stack.home, folder), { recursive: true }) : [];
  } catch (error) {
    // The server may finish a copy, and remove its temporary folder, during the walk.
    if (error.code === 'ENOENT') return pathsBelow(stack, folder);
    throw error;
  }
}

export function strayFiles({ stack, ledger }) {
  const isPermanent = (path) =>
    ['tasks/.sandbox', 'shared/.sealed', 'shared/.grace'].includes(path) ||
    /^tasks\/(\.sandbox\/)?\.(lock|node|stand-in\.pid)$/.test(path) ||
    /^tasks\/(\.sandbox\/)?\.\.cache(\/incoming|\/(files|origins)(\/.+)?)?$/.test(path);
  const within = (folders) => folders.flatMap((folder) => pathsBelow(stack, folder).map((path) => `${folder}/${path}`));
  const deleted = ledger.objects.filter(({ isDeleted }) => isDeleted).map(({ id }) => `%3a${id}`);
  const isStray = (path) => /\.tmp$|datawharf-pending/.test(path) || deleted.some((name) => path.endsWith(name));
  const [online, replica] = ['archive', 'replica'].map((root) => tally(pathsBelow(stack, root)));
  return [
    // Nothing was damaged, so whatever is in quarantine was taken for damage by mistake.
    ...within(['staging', 'pending', 'tasks', 'quarantine', 'shared']).filter((path) => !isPermanent(path)),
    ...within(['archive', 'replica']).filter(isStray),
    ...differences('The number in the replica', replica, online),
  ];
}

export async function problemsByVerify({ stack }) {
  const { code, problems, error } = await stack.attempt(['verify']);
  return code === 0 || problems?.length > 0 ? problems : [error];
}
