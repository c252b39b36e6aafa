import { fileURLToPath } from 'node:url';
import { allPages, appPackageAt, type ClientOptions, scanPaths, sendTree, WharfClient } from '../../../client/index.js';
import { VERSION } from '../../../lib/version.js';
import { say } from '../../output.js';

const RESULT_TITLE = 'Summary of the sample water measurements';

function example(path: string): string {
  return fileURLToPath(new URL(`../../../../examples/${path}`, import.meta.url));
}

/** Deposits the sample, runs an app on it and publishes both, once for each home. Returns the landing page. */
export async function publishSample({ url, token }: ClientOptions): Promise<string | undefined> {
  const visitor = new WharfClient({ url });
  const earlier = (await allPages((cursor) => visitor.listObjects({ cursor }))).find(
    ({ title }) => title === RESULT_TITLE,
  );
  if (earlier) return (await visitor.getObject(earlier.id)).url;

  const client = new WharfClient({ url, token });
  const ingest = await client.startIngest({
    title: 'Sample water measurements',
    description: 'Made-up values for the demo.',
  });
  await sendTree(client, ingest, await scanPaths([example('sample')]));
  const sample = (await client.finish(ingest.id)).object ?? '';
  say(`Deposited the sample as object ${sample}.`);

  const app = {
    name: 'table-summary-demo',
    version: VERSION,
    description: 'Statistics of the numeric columns of CSV tables',
  };
  await client.addApp(app, await appPackageAt(example('apps/table-summary')));
  const request = {
    app: `${app.name}@${app.version}`,
    inputs: [sample],
    arguments: ['--by', 'site'],
    title: RESULT_TITLE,
  };
  const result = (await client.finish((await client.startTask(request)).id)).object ?? '';
  say(`Ran ${app.name} on it, which made object ${result}.`);

  await client.finish((await client.startPublication({ object: sample, license: 'CC0-1.0' })).id);
  const publication = await client.finish((await client.startPublication({ object: result, license: 'CC0-1.0' })).id);
  say(`Published both, the result as ${publication.pid}.`);
  return publication.url;
}
