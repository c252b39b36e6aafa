import { sql } from 'drizzle-orm';
import { WharfError } from '../../lib/errors.js';
import { type Db, only, rows } from './connection.js';

const OLDEST_POSTGRES = 15;
const ADVICE = "Make it with: CREATE DATABASE wharf OWNER wharf TEMPLATE template0 ENCODING 'UTF8' LOCALE 'C.UTF-8'";

interface Facts {
  major: number;
  encoding: string;
  isStandby: boolean;
  mayCreate: boolean;
}

/** Refuses a database that would fail later, or quietly behave otherwise. Returns PostgreSQL's major version. */
export async function checkDatabase(db: Db): Promise<number> {
  const refuse = (reason: string): WharfError => new WharfError('cannot-start', reason);
  const query = sql`select current_setting('server_version_num')::int / 10000 as major,
    current_setting('server_encoding') as encoding, pg_is_in_recovery() as "isStandby",
    has_database_privilege(current_database(), 'create') and has_database_privilege(current_database(), 'temp')
      and coalesce(has_schema_privilege(current_schema(), 'create'), false) as "mayCreate"`;
  const { major, encoding, isStandby, mayCreate } = only(await rows<Facts>(db, query));
  if (major < OLDEST_POSTGRES) throw refuse(`This is PostgreSQL ${major}. Use ${OLDEST_POSTGRES} or newer.`);
  if (isStandby) throw refuse('This PostgreSQL is a standby. Give the address of the primary.');
  if (encoding !== 'UTF8') throw refuse(`The database has the encoding ${encoding}, not UTF8. ${ADVICE}`);
  // Names are unique whatever their case. The locale C folds only ASCII, and a Turkish one folds I otherwise.
  if ((await rows(db, sql`select where lower('IÉЖ') = 'iéж'`)).length === 0)
    throw refuse(`The database's locale does not give the usual lower case of I, É and Ж. ${ADVICE}`);
  if (!mayCreate)
    throw refuse("The database's user may not create tables. Make it the owner: ALTER DATABASE wharf OWNER TO wharf");
  return major;
}
