import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { eq, isNotNull } from 'drizzle-orm';
import { type Catalog, type Db, openCatalog, transaction } from '../../core/db/connection.js';
import { migrateCatalog } from '../../core/db/migrate.js';
import { tokens } from '../../core/db/schema/sign-in.js';
import {
  findTokenBySecret,
  newSecret,
  recordTokenChange,
  revokeTokens,
  storeToken,
} from '../../core/people/sign-in/tokens.js';
import { addUser, findUserNamed, firstAdministrator, type UserRow } from '../../core/people/users.js';
import { checkCatalogFits, registryStateOf } from '../../core/preservation/registry/keep-registry.js';
import type { Home } from '../../core/settings/home.js';
import { newS3Secret, type Secrets, saveSecrets, storedSecrets } from '../../core/settings/home-secrets.js';
import { readSettings } from '../../core/settings/settings.js';
import { Archive } from '../../core/storage/archive/archive.js';
import { systemCode, WharfError } from '../../lib/errors.js';
import { newId } from '../../lib/ids.js';
import { LOCAL_ENVIRONMENT } from '../../model/operations/runs.js';

/** Makes whichever secret the home lacks. */
export async function loadSecrets(home: Home): Promise<Secrets> {
  const stored = await storedSecrets(home);
  const fresh = {
    databasePassword: randomBytes(24).toString('hex'),
    administratorToken: newSecret(),
    nodeToken: newSecret(),
    s3Secret: newS3Secret(),
  };
  const secrets = { ...fresh, ...stored };
  if (Object.keys(fresh).some((name) => !(name in stored))) await saveSecrets(home, secrets);
  return secrets;
}

/** A rebuilt catalog does not know whether the home's tokens had been revoked, so the next start makes new ones. */
export async function forgetTokens(home: Home): Promise<void> {
  await saveSecrets(home, { ...(await loadSecrets(home)), administratorToken: newSecret(), nodeToken: newSecret() });
  await rm(home.credentials, { force: true });
}

async function addAdministrator(tx: Db, furnish?: (tx: Db) => Promise<void>): Promise<UserRow> {
  // A catalog that was restored or rebuilt has been written to the archive before, even if it has no administrator.
  if ((await registryStateOf(tx)).serial === 0) await furnish?.(tx);
  const name = (await findUserNamed(tx, 'admin')) ? `admin-${newId(6)}` : 'admin';
  return addUser(tx, null, { name, maxRole: 'ADMINISTRATOR' });
}

/** Makes a secret that the catalog does not know the home's token for its holder, in place of any earlier one. */
async function adoptToken(
  catalog: Catalog,
  secret: string,
  holder: { userId: string } | { environment: string },
): Promise<void> {
  if (await findTokenBySecret(catalog, secret)) return;
  const isSameKind = 'userId' in holder ? isNotNull(tokens.userId) : isNotNull(tokens.environment);
  await transaction(catalog, async (tx) => {
    await revokeTokens(tx, null, eq(tokens.origin, 'home'), isSameKind);
    const { token } = await storeToken(tx, secret, { id: newId(), origin: 'home', ...holder });
    await recordTokenChange(tx, null, 'token-created', token);
  });
}

/**
 * Migrates the catalog, and makes it know the first administrator and the home's two tokens.
 * A token that was revoked, or whose user is no longer that administrator, is replaced in `secrets` and their file.
 * `furnish` runs once, for a new home.
 */
export async function prepareCatalog(
  home: Home,
  url: string,
  secrets: Secrets,
  furnish?: (tx: Db) => Promise<void>,
): Promise<void> {
  const catalog = openCatalog(url, 1);
  try {
    await migrateCatalog(catalog);
    await checkCatalogFits({ catalog, home, archive: new Archive(home), settings: readSettings() });
    const administrator =
      (await firstAdministrator(catalog)) ?? (await transaction(catalog, (tx) => addAdministrator(tx, furnish)));
    const holders = [
      ['administratorToken', { userId: administrator.id }],
      ['nodeToken', { environment: LOCAL_ENVIRONMENT }],
    ] as const;
    for (const [name, holder] of holders) {
      const known = await findTokenBySecret(catalog, secrets[name]);
      if (known && (known.token.revokedAt || (known.user && known.user.id !== administrator.id))) {
        // The file comes first, so that after a crash the next start adopts what it holds.
        secrets[name] = newSecret();
        await saveSecrets(home, secrets);
      }
      await adoptToken(catalog, secrets[name], holder);
    }
  } catch (error) {
    if (systemCode(error) !== '28P01') throw error;
    throw new WharfError(
      'cannot-start',
      `PostgreSQL refuses the password in ${home.secrets}. Restore that file from a backup.`,
    );
  } finally {
    await catalog.$client.end();
  }
}
