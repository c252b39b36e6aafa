import { join, resolve } from 'node:path';
import { openCatalog } from '../../../core/db/connection.js';
import { checkDatabase } from '../../../core/db/requirements.js';
import { homeAt } from '../../../core/settings/home.js';
import { withSecretsLocked } from '../../../core/settings/home-secrets.js';
import { readSettings } from '../../../core/settings/settings.js';
import { checkHomeFormat } from '../../../core/storage/start-checks.js';
import { WharfError } from '../../../lib/errors.js';
import { writeFileDurably } from '../../../lib/files/files.js';
import { rootReasonOf } from '../../doctor/finding.js';
import { print } from '../../output.js';
import { loadSecrets, prepareCatalog } from '../../up/secrets.js';

async function checkDatabaseAt(url: string): Promise<void> {
  const catalog = openCatalog(url, 1);
  await checkDatabase(catalog)
    .catch((error) => {
      if (error instanceof WharfError) throw error;
      throw new WharfError('cannot-start', `WHARF_DATABASE_URL cannot be used: ${rootReasonOf(error)}`);
    })
    .finally(() => catalog.$client.end());
}

/** What `wharf up` does before it starts its processes, for those who start them otherwise. It prints no secret. */
export async function setup(options: { home?: string; nodeTokenFile?: string }): Promise<void> {
  const { databaseUrl, publicUrl: url = 'http://127.0.0.1:8080' } = readSettings();
  if (!databaseUrl)
    throw new WharfError('cannot-start', 'WHARF_DATABASE_URL is not set. With "wharf up" there is nothing to set up.');
  const home = homeAt(options.home);
  const nodeTokenFile = resolve(options.nodeTokenFile ?? join(home.root, 'node-token'));
  await checkHomeFormat(home, readSettings());
  await withSecretsLocked(home, async () => {
    await checkDatabaseAt(databaseUrl);
    const secrets = await loadSecrets(home);
    await prepareCatalog(home, databaseUrl, secrets);
    const credentials = { url, token: secrets.administratorToken };
    await writeFileDurably(home.credentials, `${JSON.stringify(credentials, null, 2)}\n`, { mode: 0o600 });
    await writeFileDurably(nodeTokenFile, `${secrets.nodeToken}\n`, { mode: 0o600 });
  });
  print({ credentials: home.credentials, nodeTokenFile }, [
    'The catalog is ready.',
    `The first administrator's token is in ${home.credentials}.`,
    `The token for nodes of the environment local is in ${nodeTokenFile}.`,
  ]);
}
