import { addLock, type DavLock, refreshLock, removeLock, type Staged } from '../../core/transfers/ingest/dav.js';
import { receiveFile } from '../../core/transfers/ingest/receive.js';
import { encoded } from '../../lib/files/write-stream.js';
import { joinPath } from '../../lib/paths.js';
import { XML_DECLARATION, XML_HEADERS } from '../../lib/text/xml.js';
import type { ApiContext, ApiServices } from '../context.js';
import { checkHasFolder, type DavRequest, findStaged } from './resources.js';
import { davChild, hrefOf, readXmlBody, serialised } from './xml.js';

const LONGEST_SECONDS = 3600;

export function submittedTokens(c: ApiContext): string[] {
  return Array.from(
    (c.req.header('if') ?? '').matchAll(/(?<!Not\s*)<(opaquelocktoken:[^>]+)>/gi),
    ([, token = '']) => token,
  );
}

export function describeLock(
  services: ApiServices,
  { operationId, path, token, deep, exclusive, owner, expiresAt }: DavLock,
): string {
  const seconds = Math.max(1, Math.round((expiresAt.getTime() - Date.now()) / 1000));
  return (
    `<D:activelock><D:locktype><D:write/></D:locktype><D:lockscope><D:${exclusive ? 'exclusive' : 'shared'}/></D:lockscope>` +
    `<D:depth>${deep ? 'infinity' : 0}</D:depth>${owner}<D:timeout>Second-${seconds}</D:timeout>` +
    `<D:locktoken><D:href>${token}</D:href></D:locktoken>` +
    `<D:lockroot>${hrefOf(services, joinPath('ingests', operationId, path), false)}</D:lockroot></D:activelock>`
  );
}

export async function lock(request: DavRequest, staged: Staged): Promise<Response> {
  const { c, services } = request;
  const { ingest, path } = staged;
  const info = await readXmlBody(c, 'lockinfo');
  const asked = Number(/Second-(\d+)/i.exec(c.req.header('timeout') ?? '')?.[1]);
  const ttlMs = 1000 * Math.min(asked || LONGEST_SECONDS, LONGEST_SECONDS);
  const isNew = info && !(await findStaged(request, staged));
  if (isNew) await checkHasFolder(request, staged);
  const wanted = info && {
    deep: c.req.header('depth') !== '0',
    exclusive: !davChild(davChild(info, 'lockscope'), 'shared'),
    owner: serialised(davChild(info, 'owner')),
  };
  const held = wanted
    ? await addLock(services.catalog, staged, wanted, ttlMs)
    : await refreshLock(services.catalog, staged, submittedTokens(c), ttlMs);
  // RFC 4918, 7.3: locking a free name makes an empty file.
  if (isNew) await receiveFile(services, ingest, { path, digests: [] }, encoded([]));
  const body = `${XML_DECLARATION}<D:prop xmlns:D="DAV:"><D:lockdiscovery>${describeLock(services, held)}</D:lockdiscovery></D:prop>\n`;
  return c.body(body, isNew ? 201 : 200, { ...XML_HEADERS, 'lock-token': `<${held.token}>` });
}

export async function unlock({ c, services }: DavRequest, staged: Staged): Promise<Response> {
  await removeLock(services.catalog, staged, c.req.header('lock-token')?.replace(/^<|>$/g, ''));
  return c.body(null, 204);
}
