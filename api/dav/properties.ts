import type { Element } from '@xmldom/xmldom';
import { covers, locksOf, type Staged, setStagedTime } from '../../core/transfers/ingest/dav.js';
import { formatMtime } from '../../lib/files/file-times.js';
import { encoded } from '../../lib/files/write-stream.js';
import { joinPath, nameOf } from '../../lib/paths.js';
import { escapeXml, XML_DECLARATION, XML_HEADERS } from '../../lib/text/xml.js';
import { sendStream } from '../send-bytes.js';
import { describeLock, submittedTokens } from './locks.js';
import { type DavRequest, findResource, findStaged, nothingAt, type Resource, stagedAt } from './resources.js';
import { DAV, davChild, elementsIn, hrefOf, multistatus, nameTag, propstat, readXmlBody } from './xml.js';

const WINDOWS = 'urn:schemas-microsoft-com:';
const SUPPORTED_LOCKS = ['exclusive', 'shared']
  .map(
    (scope) => `<D:lockentry><D:lockscope><D:${scope}/></D:lockscope><D:locktype><D:write/></D:locktype></D:lockentry>`,
  )
  .join('');

/** By their names in DAV's namespace. `locks` is undefined where nothing can be locked. */
function propertiesOf({ address, title, mtime, file }: Resource, locks?: string): Map<string, string> {
  const all = {
    resourcetype: file ? '' : '<D:collection/>',
    // Windows opens what it shows, so the display name has to be the name.
    displayname: escapeXml(nameOf(address)),
    comment: title && escapeXml(title),
    getlastmodified: mtime.toUTCString(),
    creationdate: `${mtime.toISOString().slice(0, 19)}Z`,
    getcontentlength: file?.size?.toString(),
    getcontenttype: file && escapeXml(file.mediaType),
    getetag: file && `"${file.etag}"`,
    supportedlock: locks === undefined ? '' : SUPPORTED_LOCKS,
    lockdiscovery: locks ?? '',
  };
  return new Map(Object.entries(all).filter((entry): entry is [string, string] => entry[1] !== undefined));
}

export async function propfind(request: DavRequest, address: string): Promise<Response> {
  const { c, services } = request;
  const body = await readXmlBody(c, 'propfind');
  const resource = await findResource(request, address);
  if (!resource) throw nothingAt(address);
  const depth = c.req.header('depth') ?? 'infinity';
  if (resource.children && depth !== '0' && depth !== '1') {
    return c.body(`${XML_DECLARATION}<D:error xmlns:D="DAV:"><D:propfind-finite-depth/></D:error>\n`, 403, XML_HEADERS);
  }
  const staged = await stagedAt(request, address);
  const locks = staged && (await locksOf(services.catalog, staged));
  const [wanted, onlyNames] = [davChild(body, 'prop'), davChild(body, 'propname')];
  const asked = elementsIn(wanted);

  function describe(one: Resource): string {
    const path = one.address.split('/').slice(2).join('/');
    const active = locks?.filter((lock) => covers(lock, path)).map((lock) => describeLock(services, lock));
    const known = propertiesOf(one, active?.join(''));
    const isKnown = ({ namespaceURI, localName }: Element): boolean =>
      namespaceURI === DAV && known.has(localName ?? '');
    const names = wanted ? asked.filter(isKnown).map(({ localName }) => localName ?? '') : [...known.keys()];
    const found = names.map((name) => `<D:${name}>${onlyNames ? '' : known.get(name)}</D:${name}>`);
    const missing = asked.filter((element) => !isKnown(element)).map(nameTag);
    return `<D:response>${hrefOf(services, one.address, !one.file)}${propstat(found, 200)}${propstat(missing, 404)}</D:response>\n`;
  }
  async function* responses(top: Resource): AsyncGenerator<string> {
    yield describe(top);
    if (depth !== '1' || !top.children) return;
    for await (const page of top.children()) yield page.map(describe).join('');
  }
  return sendStream(request, 207, XML_HEADERS, () => encoded(multistatus(responses(resource))));
}

export function timeOf(value: string | number): string | undefined {
  const time = new Date(value).getTime();
  return Number.isNaN(time) ? undefined : formatMtime(BigInt(time) * 1_000_000n);
}

/** Only a modification time is kept. Windows gives up a copy unless its other properties are accepted as well. */
export async function proppatch(request: DavRequest, staged: Staged): Promise<Response> {
  const { c, services } = request;
  const { ingest, path } = staged;
  const resource = await findStaged(request, staged);
  if (!resource) throw nothingAt(joinPath('ingests', ingest.id, path));
  const changed = elementsIn(await readXmlBody(c, 'propertyupdate')).flatMap((action) =>
    elementsIn(davChild(action, 'prop')),
  );
  const isTime = ({ localName }: Element): boolean =>
    /^(Win32LastModifiedTime|(get)?lastmodified)$/.test(localName ?? '');
  const refused = changed.filter((element) => element.namespaceURI !== WINDOWS && !isTime(element));
  const accepted = changed.filter((element) => !refused.includes(element));
  const text = accepted.find(isTime)?.textContent?.trim() ?? '';
  const mtime = timeOf(/^-?\d+$/.test(text) ? Number(text) * 1000 : text);
  await setStagedTime(services, submittedTokens(c), staged, refused.length === 0 ? mtime : undefined);
  const outcome = propstat(refused.map(nameTag), 403) + propstat(accepted.map(nameTag), refused.length > 0 ? 424 : 200);
  const response = `<D:response>${hrefOf(services, resource.address, !resource.file)}${outcome}</D:response>`;
  return sendStream(request, 207, XML_HEADERS, () => encoded(multistatus([response])));
}
