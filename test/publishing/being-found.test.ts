import { describe, expect, onTestFinished, test } from 'vitest';
import { digest, makeTree, shared } from '../support/fixtures.js';
import { queryCatalog } from '../support/gate.js';
import { need, needData, needProgram, python, succeeds } from '../support/outside.js';
import { must, newObject, newUser, publish } from '../support/people.js';
import { run } from '../support/stack.js';

const visitor = { token: null };
const get = (path, options) => shared.fetch(path, { ...visitor, ...options });
const TITLE = 'Tides & 100% {more} </script>';
const object = await newObject(
  shared,
  { 'a b.csv': '1' },
  { title: TITLE, creators: [{ name: 'Tide Observatory', nameType: 'Organizational' }] },
);
const { pid, url } = await publish(shared, object);
const address = `${shared.credentials.url}/${pid}`;

describe('the landing page', () => {
  test('carries JSON-LD and Signposting, whose links all lead somewhere', async () => {
    const response = await get(address);
    const page = await response.text();
    expect(JSON.parse(/ld\+json">(.*?)<\/script>/.exec(page)[1])).toMatchObject({
      '@type': 'Dataset',
      '@id': address,
      name: TITLE,
    });
    expect(page).toContain(digest('1'));
    const links = Array.from(response.headers.get('link').matchAll(/<(.*?)>; rel="(.*?)"/g), ([, href, rel]) => ({
      href,
      rel,
    }));
    expect(new Set(links.map(({ rel }) => rel))).toEqual(
      new Set(['cite-as', 'type', 'license', 'describedby', 'item', 'linkset']),
    );
    for (const { href } of links.filter(({ href }) => href.startsWith(shared.credentials.url)))
      expect((await get(href)).status, href).toBe(200);
    const { linkset } = await (await get(links.at(-1).href)).json();
    expect(linkset[0]).toMatchObject({ anchor: url, 'cite-as': [{ href: address }], item: [{ type: 'text/csv' }] });
    expect((await get(linkset[0].item[0].href)).headers.get('link')).toContain('rel="collection"');
    expect(await (await get('/sitemap.xml')).text()).toContain(`/objects/${object}</loc>`);
  });

  test.for([
    ['application/vnd.datacite.datacite+xml', '<title>Tides &amp; 100%'],
    ['application/vnd.datacite.datacite+json', JSON.stringify(TITLE)],
    ['application/x-bibtex', 'Tides \\& 100\\%'],
    ['application/x-research-info-systems', `TI  - ${TITLE}\r\n`],
    ['application/vnd.citationstyles.csl+json', '"literal": "Tide Observatory"'],
  ])('negotiates %s', async ([accept, text]) => {
    const response = await get(address, { headers: { accept } });
    expect([response.headers.get('content-type'), await response.text()]).toEqual([
      expect.stringContaining(accept),
      expect.stringContaining(text),
    ]);
  });

  test('has the citation that the command prints', async () => {
    const { citation } = await shared.wharf('cite', object);
    for (const part of ['Tide Observatory', TITLE, address]) expect(citation).toContain(part);
  });

  test('of a private object asks for sign-in, with a cookie that only reads', async () => {
    const user = await newUser(shared);
    const next = `/objects/${await newObject(shared, undefined, { title: 'Hidden', token: user.token })}`;
    expect(await (await get(next)).text()).toMatch(/^(?!.*Hidden).*action="\/sign-in"/s);
    const signIn = (headers) =>
      get('/sign-in', {
        method: 'POST',
        redirect: 'manual',
        headers,
        body: new URLSearchParams({ next, password: user.token }),
      });
    expect((await signIn({ origin: 'https://example.org' })).status).toBe(403);
    const { headers } = await signIn();
    const cookie = headers.get('set-cookie').split(';')[0];
    expect(await (await get(headers.get('location'), { headers: { cookie } })).text()).toContain('Hidden');
    expect((await get(next.slice(1), { method: 'DELETE', headers: { cookie } })).status).toBe(401);
  });
});

describe('OAI-PMH', () => {
  const identifierOf = (id) => `oai:datawharf.invalid:${id}`;
  const share = (id, method = 'PUT') =>
    must(shared, method, `objects/${id}/grants/users/OAI-PMH`, method === 'PUT' ? { role: 'viewer' } : undefined);

  async function expectValid(context, ...documents) {
    needProgram(context, 'xmllint', 'libxml2');
    const [schemas, cwd] = [needData(context, 'schemas'), makeTree({ ...documents })];
    await succeeds(
      ['xmllint', '--nonet', '--noout', '--schema', `${schemas}/oai-pmh-response.xsd`, ...Object.keys(documents)],
      { cwd, env: { ...process.env, XML_CATALOG_FILES: `${schemas}/catalog.xml` } },
    );
  }

  async function ask(context, query, method = 'GET') {
    const response = await (method === 'GET'
      ? get(`/oai?${query}`)
      : get('/oai', { method, body: new URLSearchParams(query) }));
    const xml = await response.text();
    expect(response.status).toBe(200);
    await expectValid(context, xml);
    return xml;
  }

  const record = (context, id, prefix = 'oai_dc') =>
    ask(context, `verb=GetRecord&metadataPrefix=${prefix}&identifier=${identifierOf(id)}`);
  const datestampIn = (xml) => /<datestamp>(.*?)</.exec(xml)[1];

  test.for(['GET', 'POST'])('answers the six verbs by %s', async (method, context) => {
    const expected = {
      Identify: '<deletedRecord>persistent<',
      [`ListMetadataFormats&identifier=${identifierOf(object)}`]: '>datacite<',
      ListSets: '<setSpec>unit:default<',
      'ListIdentifiers&metadataPrefix=oai_dc&set=unit:default': object,
      'ListRecords&metadataPrefix=datacite': 'Tides &amp; 100%',
      [`GetRecord&metadataPrefix=oai_dc&identifier=${identifierOf(object)}`]: 'semantics/openAccess',
    };
    for (const [query, text] of Object.entries(expected))
      expect(await ask(context, `verb=${query}`, method)).toContain(text);
  });

  test.for([
    ['', 'badVerb'],
    ['verb=Identify&verb=Identify', 'badVerb'],
    ['verb=Identify&%00<=1', 'badArgument'],
    ['verb=ListRecords', 'badArgument'],
    ['verb=ListRecords&metadataPrefix=oai_dc&from=2026-02-30', 'badArgument'],
    ['verb=ListRecords&metadataPrefix=oai_dc&from=2020-01-01&until=2999-01-01T00:00:00Z', 'badArgument'],
    ['verb=ListRecords&metadataPrefix=oai_dc&resumptionToken=x', 'badArgument'],
    ['verb=ListRecords&resumptionToken=%01"<', 'badResumptionToken'],
    ['verb=ListRecords&metadataPrefix=marc', 'cannotDisseminateFormat'],
    ['verb=ListRecords&metadataPrefix=oai_dc&until=1999-01-01', 'noRecordsMatch'],
    ['verb=ListRecords&metadataPrefix=oai_dc&set=none', 'noRecordsMatch'],
    ['verb=GetRecord&metadataPrefix=oai_dc&identifier=oai:a.b:c', 'idDoesNotExist'],
    ['verb=GetRecord&metadataPrefix=oai_dc&identifier=%25"', 'badArgument'],
  ])('answers %s with %s', async ([query, code], context) => {
    expect(await ask(context, query)).toContain(`<error code="${code}"`);
  });

  test('takes both ends of a range as inclusive, by the second and by the day', async (context) => {
    const time = datestampIn(await record(context, object));
    for (const bound of [time, time.slice(0, 10)])
      expect(await ask(context, `verb=ListIdentifiers&metadataPrefix=oai_dc&from=${bound}&until=${bound}`)).toContain(
        object,
      );
  });

  test('shows only the metadata of what is shared with it, and keeps a deleted record with a new datestamp', async (context) => {
    const id = await newObject(shared, undefined, { title: 'Only described' });
    expect(await record(context, id)).toContain('idDoesNotExist');
    await share(id);
    const shown = await record(context, id, 'datacite');
    expect(shown).toMatch(/Only described.*restrictedAccess/s);
    expect((await get(`objects/${id}/content/a.txt`)).status).toBe(404);
    await expect.poll(() => Date.now() - Date.parse(datestampIn(shown))).toBeGreaterThan(1000);
    await share(id, 'DELETE');
    const deleted = await record(context, id);
    expect(deleted).toMatch(/^(?!.*Only described).*status="deleted"/s);
    expect(datestampIn(deleted) > datestampIn(shown)).toBe(true);
  });

  test('sickle harvests 1,000 records that share datestamps exactly once, while others change', async (context) => {
    need(context, (await run(['python3', '-c', 'import sickle'])).code === 0, 'sickle (pip install sickle)');
    const changing = [await newObject(shared), await newObject(shared)];
    await share(changing[0]);
    // Copies of a real record, since a thousand publications would take minutes and not share their seconds.
    await queryCatalog(
      shared,
      `insert into oai_records (object_id, datestamp, sets, facts)
      select 'copy' || n, datestamp - n % 3 * interval '1 second', sets, facts from oai_records, generate_series(1, 1000) n where object_id = $1`,
      [object],
    );
    onTestFinished(() => queryCatalog(shared, "delete from oai_records where object_id like 'copy%'"));
    const script = `
import json, sys, requests, sickle
url, token, *changing = sys.argv[1:]
pages = []
class Harvester(sickle.Sickle):
    def harvest(self, **arguments):
        for id in changing:
            method = 'PUT' if len(pages) % 2 else 'DELETE'
            requests.request(method, f'{url}/api/v1/objects/{id}/grants/users/OAI-PMH', json={'role': 'viewer'} if method == 'PUT' else None, headers={'authorization': 'Bearer ' + token}).raise_for_status()
        response = super().harvest(**arguments)
        pages.append(response.raw)
        return response
found = [record.header.identifier for record in Harvester(url + '/oai').ListRecords(metadataPrefix='oai_dc', **{'from': '2020-01-01'})]
print(json.dumps({'found': found, 'pages': pages}))`;
    const { found, pages } = JSON.parse(
      await python(script, shared.credentials.url, shared.credentials.token, ...changing),
    );
    expect(found.filter((id) => id.includes(':copy')).sort()).toEqual(
      Array.from({ length: 1000 }, (_, n) => identifierOf(`copy${n + 1}`)).sort(),
    );
    expect(new Set(found).size).toBe(found.length);
    expect(found).toEqual(expect.arrayContaining(changing.map(identifierOf)));
    expect(pages.length).toBeGreaterThan(4);
    await expectValid(context, ...pages);
  });
});
