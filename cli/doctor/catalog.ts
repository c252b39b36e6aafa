import { sql } from 'drizzle-orm';
import { type Catalog, only, rows } from '../../core/db/connection.js';
import { schemaVersionOf } from '../../core/db/migrate.js';
import { checkDatabase } from '../../core/db/requirements.js';
import { firstAdministrator } from '../../core/people/users.js';
import type { Settings } from '../../core/settings/settings.js';
import { listEnvironments } from '../../core/tasks/environments.js';
import { countOf } from '../../lib/quantities.js';
import { examine, type Finding, failed, ok, type Verdict, warning } from './finding.js';

const MOST_SKEW_MS = 5000;
/** What one more worker may take. */
const SPARE_CONNECTIONS = 28;

interface State {
  isSetUp: boolean;
  isDurable: boolean;
  spare: number;
  clock: number;
}

async function judgeDatabase(catalog: Catalog): Promise<Verdict[]> {
  const major = await checkDatabase(catalog);
  await schemaVersionOf(catalog);
  const query = sql`select to_regclass('operations') is not null as "isSetUp",
    current_setting('fsync') = 'on' and current_setting('synchronous_commit') <> 'off' as "isDurable",
    current_setting('max_connections')::int - (select count(datid) from pg_stat_activity) as spare,
    (extract(epoch from clock_timestamp()) * 1000)::bigint as clock`;
  const askedAt = Date.now();
  const { isSetUp, isDurable, spare, clock } = only(await rows<State>(catalog, query));
  const skewMs = Math.max(askedAt - clock, clock - Date.now());
  if (!isSetUp || !(await firstAdministrator(catalog)))
    return [failed(`The catalog has no ${isSetUp ? 'administrator' : 'tables'}.`, 'Run "wharf setup".')];
  const doubts = [
    !isDurable && warning('A power cut can undo what it has acknowledged.', 'Turn fsync and synchronous_commit on.'),
    spare < SPARE_CONNECTIONS && warning(`It has ${spare} connections to spare.`, 'Raise max_connections.'),
    skewMs > MOST_SKEW_MS &&
      warning(`Its clock is ${Math.round(skewMs / 1000)} s from this machine's.`, 'Run NTP on all machines.'),
  ];
  return [ok(`PostgreSQL ${major} answers.`), ...doubts.filter((doubt) => doubt !== false)];
}

export function checkCatalog(catalog: Catalog, remedy: string): Promise<Finding[]> {
  return examine('postgresql', remedy, () => judgeDatabase(catalog));
}

export function checkNodes(catalog: Catalog, settings: Settings): Promise<Finding[]> {
  return examine('nodes', 'See to PostgreSQL first.', async () =>
    (await listEnvironments(catalog, settings)).map(({ name, nodes, waiting, running }) => {
      const live = nodes.filter((node) => node.live).length;
      if (live > 0) return ok(`The environment ${name} has ${countOf(live, 'live node')}.`);
      const reasons = nodes.map((node) => ` ${node.name}: ${node.problem ?? `last seen at ${node.seenAt}.`}`).join('');
      const tasks = waiting + running;
      return (tasks > 0 ? failed : warning)(
        `The environment ${name} has no live node${tasks > 0 ? ` for its ${countOf(tasks, 'task')}` : ''}.${reasons}`,
        `Start "wharf node" with a token from "wharf environment token ${name}", or read its log.`,
      );
    }),
  );
}
