// What is published, as a page of another site and as mlcroissant read it.

import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { useBrowser } from '../support/browser.js';
import { deposit, digest, makeTree, shared } from '../support/fixtures.js';
import { needData, needProgram, succeeds } from '../support/outside.js';
import { must, newObject, newUser, publish } from '../support/people.js';
import { fileServer, referenceInput } from '../support/references.js';
import { newFolder } from '../support/stack.js';

const CHUNK = '0123456789';
const AWKWARD = 'sc:odd dir/50% "é" #1?.csv';
const TITLE = '</script> {"@id": "x"}';
const ORCID = { nameIdentifier: '0000-0002-1825-0097', nameIdentifierScheme: 'ORCID' };
const FILES = {
  'store.zarr/c/0': CHUNK,
  [AWKWARD]:
    '\ufeff"",@id,mass (g) , ..,..,a/b,a%2Fb\r\n1,x,1.5,TRUE,2024-02-29,7,"two\nlines"\r\n2,y,NA,FALSE,,8,é\r\n',
  'long.tsv': `n\tnote\n${'1\tfiller, to get past the sample\n'.repeat(2100)}1.5\tlast\n`,
};
const object = await deposit(shared, FILES);
await must(shared, 'PATCH', `objects/${object}`, {
  title: TITLE,
  creators: ['Carberry, Josiah', 'Carberry, J.'].map((name) => ({ name, nameIdentifiers: [ORCID] })),
});
const { pid } = await publish(shared, object);
const { url } = shared.credentials;

describe('a page of another site', () => {
  const openPage = useBrowser(shared);

  /** Another port of the same host is the closest that a site can be: the browser even sends it our cookie. */
  async function viewerBeside(page) {
    const site = await fileServer(null, (_, response) => response.setHeader('content-type', 'text/html').end('Viewer'));
    const viewer = await page.context().newPage();
    await viewer.goto(site.url);
    return viewer;
  }

  function fetchIn(page, path, options = {}) {
    return page.evaluate(
      ([address, init]) =>
        fetch(address, init).then(
          async (got) => ({ status: got.status, text: await got.text(), ...Object.fromEntries(got.headers) }),
          () => 'blocked',
        ),
      [url + path, options],
    );
  }

  test('reads ranges of published files, and their metadata', async (context) => {
    const viewer = await viewerBeside(await openPage(context));
    for (const tree of [`/api/v1/objects/${object}/content`, `/${pid}`, `/wharf/${object}:v1`]) {
      const store = `${tree}/store.zarr`;
      const chunk = (headers, method) => fetchIn(viewer, `${store}/c/0`, { headers, method, cache: 'no-store' });
      const { etag, ...head } = await chunk({}, 'HEAD');
      expect(head, store).toMatchObject({ status: 200, 'content-length': '10', 'accept-ranges': 'bytes' });
      const tail = await chunk({ range: 'bytes=-3', 'if-match': etag, 'if-range': etag, 'amz-sdk-request': 'max=1' });
      expect(tail, store).toMatchObject({ status: 206, text: '789', 'content-range': 'bytes 7-9/10' });
      expect(await chunk({ 'if-none-match': etag }), store).toMatchObject({ status: 304 });
      expect(await chunk({ range: 'bytes=10-' }), store).toMatchObject({ status: 416 });
      expect(await fetchIn(viewer, `${store}/c/1`), store).toMatchObject({ status: 404 });
    }
    expect(await fetchIn(viewer, `/${pid}/store.zarr/c/0`)).toMatchObject({
      'repr-digest': `sha-256=:${digest(CHUNK, 'sha256', 'base64')}:`,
      'content-disposition': expect.stringContaining('attachment'),
      link: expect.stringContaining('rel="collection"'),
    });
    const sdk = { headers: { 'x-amz-user-agent': 'aws-sdk-js', 'amz-sdk-invocation-id': '1' } };
    expect((await fetchIn(viewer, `/wharf/?list-type=2&prefix=${object}:v1/store`, sdk)).text).toContain('c/0</Key>');
    expect(await fetchIn(viewer, `/wharf/${object}:v1/store.zarr/c/0`, sdk)).toMatchObject({
      'x-amz-meta-sha256': digest(CHUNK),
    });
    const accept = 'application/ld+json; profile="http://mlcommons.org/croissant/1.0"';
    expect((await fetchIn(viewer, `/${pid}`, { headers: { accept } })).text).toContain('cr:FileObject');
  });

  test('reads nothing private through a browser that is signed in', async (context) => {
    const user = await newUser(shared);
    const hidden = await newObject(shared, { 'a.txt': 'secret' }, { token: user.token });
    const page = await openPage(context, user.name);
    const viewer = await viewerBeside(page);
    for (const path of [`/api/v1/objects/${hidden}/content/a.txt`, `/objects/${hidden}`]) {
      expect(await fetchIn(page, path), path).toMatchObject({ status: 200 });
      expect(await fetchIn(viewer, path, { credentials: 'include' }), path).toBe('blocked');
      expect(await fetchIn(viewer, path, { headers: { authorization: `Bearer ${user.token}` } }), path).toBe('blocked');
      expect(await fetchIn(viewer, path, { cache: 'force-cache' }), path).not.toMatchObject({ status: 200 });
      expect(await fetchIn(viewer, path), path).toMatchObject({ status: 404 });
    }
    const key = `/wharf/${hidden}/a.txt`;
    expect(await fetchIn(viewer, key, { credentials: 'include' })).toBe('blocked');
    expect(await fetchIn(viewer, key)).toMatchObject({ status: 404 });
  });
});

describe('mlcroissant', () => {
  const addressOf = (id) => `${url}/api/v1/objects/${id}/croissant`;

  /** Validates each description, and loads the record sets that are named with it. */
  async function load(context, wanted) {
    needProgram(context, 'mlcroissant', 'pip install mlcroissant');
    const program = (await succeeds(['sh', '-c', 'readlink -f "$(command -v mlcroissant)"'])).trim();
    const script = `
import json, sys, mlcroissant
found = {}
for address, ids in json.loads(sys.argv[1]):
    dataset = mlcroissant.Dataset(address)
    found[address] = dataset.metadata.name
    for id in ids:
        names = {field.id: field.name for one in dataset.metadata.record_sets if one.id == id for field in one.fields}
        found[id] = [{names[key]: value for key, value in record.items()} for record in dataset.records(id)]
print(json.dumps(found, default=lambda value: value.decode() if isinstance(value, bytes) else str(value)))`;
    const env = { ...process.env, CROISSANT_CACHE: newFolder() };
    return JSON.parse(
      await succeeds([join(dirname(program), 'python3'), '-c', script, JSON.stringify(wanted)], { env }),
    );
  }

  test('loads tables with awkward names, and any number of files', async (context) => {
    const notes = Array.from({ length: 1001 }, (_, n) => [`notes/${n % 10}/${n}.txt`, `${n}`]);
    const many = await deposit(shared, { ...Object.fromEntries(notes), 'top.txt': 'top', 'z.zip': '', 'z.csv/0': '' });
    await must(shared, 'PUT', `objects/${many}/members`, { members: [object] });
    await must(shared, 'PATCH', `objects/${many}`, { creators: [{ name: 'A. Writer' }] });
    await publish(shared, many);
    const large = await must(shared, 'GET', addressOf(many));
    expect(large.description).toContain('Of its 1,004 files, the first 1,000');
    expect(large.hasPart).toHaveLength(1);
    expect(large.distribution.filter(({ sha256 }) => sha256)).toHaveLength(1000);

    const { recordSet } = await must(shared, 'GET', addressOf(object));
    const [long, awkward] = recordSet.map((one) => one['@id']);
    const far = await referenceInput(
      shared,
      `${(await fileServer(shared, (_, response) => response.end('far'))).url}/f`,
    );
    const withReference = await must(shared, 'GET', `${addressOf(far.object)}?view=${far.view}`);
    expect(withReference).toMatchObject({ isLiveDataset: true, distribution: [{ name: 'f' }] });
    const saved = makeTree({ 'croissant.json': JSON.stringify(withReference) });
    const found = await load(context, [
      [join(saved, 'croissant.json'), []],
      [addressOf(object), [long, awkward]],
      [addressOf(many), ['each/txt']],
    ]);
    expect(found[addressOf(object)]).toBe(TITLE);
    expect(found[awkward]).toEqual([
      { '@id': 'x', 'mass (g) ': 1.5, ' ..': true, '..': '2024-02-29 00:00:00', 'a/b': 7, 'a%2Fb': 'two\nlines' },
      { '@id': 'y', 'mass (g) ': null, ' ..': false, '..': null, 'a/b': 8, 'a%2Fb': 'é' },
    ]);
    expect(found[long].at(-1)).toEqual({ n: 1.5, note: 'last' });
    expect(Object.fromEntries(found['each/txt'].map(({ path, content }) => [path, content]))).toEqual({
      ...Object.fromEntries(notes),
      'top.txt': 'top',
    });
  });

  test('validates real data sets', async (context) => {
    needProgram(context, 'mlcroissant', 'pip install mlcroissant');
    const { object: real } = await shared.wharf('put', needData(context, 'datasets'), '--creator', 'Many');
    await publish(shared, real);
    const { recordSet, distribution } = await must(shared, 'GET', addressOf(real));
    expect(recordSet.length).toBeLessThanOrEqual(100);
    expect(JSON.stringify(distribution)).toContain('This table is beyond the number of tables');
    const { field } = recordSet.find(({ name }) => name.endsWith('/penguins.csv'));
    expect(Object.fromEntries(field.map(({ name, dataType }) => [name, dataType]))).toMatchObject({
      species: 'sc:Text',
      bill_length_mm: 'sc:Float',
      body_mass_g: 'sc:Integer',
    });
    await succeeds(['mlcroissant', 'validate', '--jsonld', addressOf(real)]);
  });
});
