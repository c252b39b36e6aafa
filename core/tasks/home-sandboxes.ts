import { createHmac } from 'node:crypto';
import { eq, sql } from 'drizzle-orm';
import { newId } from '../../lib/ids.js';
import { LOCAL_ENVIRONMENT } from '../../model/operations/runs.js';
import { type NodeConfig, SANDBOX_ENVIRONMENT } from '../../model/tasks/environments.js';
import { type Catalog, type Db, rows, transaction } from '../db/connection.js';
import { tokens } from '../db/schema/sign-in.js';
import { nodes } from '../db/schema/tasks.js';
import { findTokenBySecret, newSecret, revokeTokens, storeToken } from '../people/sign-in/tokens.js';
import { environmentNamed } from './environments.js';

// The node of `wharf up` also serves the environment `sandbox`, and any other sandbox for whose nodes nobody has made a
// token. It has a token for each, which follows from the home's own, so that no further secret has to be kept.

/** Of the row of `environments` in scope. */
const IS_SERVED_BY_HOME = sql`settings ->> 'handler' = 'sandbox' and (name = ${SANDBOX_ENVIRONMENT}
  or exists (select from tokens where environment = name and origin = 'home' and revoked_at is null)
  or not exists (select from tokens where environment = name and origin <> 'home'))`;

async function servedByHome(db: Db): Promise<string[]> {
  const query = sql`select name from environments where ${IS_SERVED_BY_HOME} order by position`;
  return (await rows<{ name: string }>(db, query)).map(({ name }) => name);
}

/** False if the environment has changed meanwhile. */
async function adopt(catalog: Catalog, environment: string, secret: string): Promise<boolean> {
  const known = (await findTokenBySecret(catalog, secret))?.token;
  if (known && !known.revokedAt) return true;
  return transaction(catalog, async (tx) => {
    await environmentNamed(tx, environment, 'update');
    if (!(await servedByHome(tx)).includes(environment)) return false;
    // It was that of an earlier environment of this name.
    if (known) await tx.delete(tokens).where(eq(tokens.id, known.id));
    await storeToken(tx, secret, { id: newId(), origin: 'home', environment });
    return true;
  });
}

/** None, unless the token is the home's own. */
export async function sandboxesOfHome(catalog: Catalog, homeToken: string): Promise<NodeConfig['sandboxes']> {
  const own = (await findTokenBySecret(catalog, homeToken))?.token;
  if (own?.origin !== 'home' || own.environment !== LOCAL_ENVIRONMENT || own.revokedAt) return undefined;
  const served = [];
  for (const name of await servedByHome(catalog)) {
    const token = newSecret(createHmac('sha256', homeToken).update(name).digest('base64url'));
    if (await adopt(catalog, name, token)) served.push({ name, token });
  }
  return served;
}

/** Before an environment's first token: it is meant for nodes of its own, unless the home's has run tasks there already. */
export async function leaveToOwnNodes(tx: Db, environment: string): Promise<void> {
  const inUse = sql`select where exists (select from operations where environment = ${environment} and node is not null)
    or exists (select from tokens where environment = ${environment} and origin <> 'home')`;
  if ([LOCAL_ENVIRONMENT, SANDBOX_ENVIRONMENT].includes(environment) || (await rows(tx, inUse)).length > 0) return;
  await revokeTokens(tx, null, eq(tokens.environment, environment));
  await tx.delete(nodes).where(eq(nodes.environment, environment));
}
