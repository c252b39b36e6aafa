import { STATUS_CODES } from 'node:http';
import { DOMParser, type Element, onErrorStopParsing, XMLSerializer } from '@xmldom/xmldom';
import { WharfError } from '../../lib/errors.js';
import { encodePath, joinPath } from '../../lib/paths.js';
import { decodeStrictly } from '../../lib/text/encodings.js';
import { escapeXml, XML_DECLARATION } from '../../lib/text/xml.js';
import type { ApiContext, ApiServices } from '../context.js';
import { readSmallBody } from '../request.js';

export const DAV = 'DAV:';
/** The body's root, which must be this element of DAV. Undefined for an empty body. */
export async function readXmlBody(c: ApiContext, root: string): Promise<Element | undefined> {
  const text = decodeStrictly(await readSmallBody(c));
  if (text?.trim() === '') return undefined;
  try {
    const { documentElement } = new DOMParser({ onError: onErrorStopParsing }).parseFromString(text ?? '', 'text/xml');
    if (documentElement?.namespaceURI === DAV && documentElement.localName === root) return documentElement;
  } catch {
    // Refused below.
  }
  throw new WharfError('invalid-request', `The body must be a well-formed DAV:${root} element.`);
}

export function elementsIn(parent: Element | undefined): Element[] {
  return Array.from(parent?.childNodes ?? []).filter((node): node is Element => node.nodeType === node.ELEMENT_NODE);
}

export function davChild(parent: Element | undefined, name: string): Element | undefined {
  return elementsIn(parent).find(({ namespaceURI, localName }) => namespaceURI === DAV && localName === name);
}

export function serialised(element: Element | undefined): string {
  return element ? new XMLSerializer().serializeToString(element) : '';
}

/** An empty element of the same name. */
export function nameTag({ namespaceURI, localName }: Element): string {
  return `<${localName} xmlns="${escapeXml(namespaceURI ?? '')}"/>`;
}

export function hrefOf({ publicUrl }: ApiServices, address: string, isFolder: boolean): string {
  const base = new URL(publicUrl).pathname.replace(/\/$/, '');
  return `<D:href>${escapeXml(`${base}/${joinPath('dav', encodePath(address))}${isFolder ? '/' : ''}`)}</D:href>`;
}

export function propstat(properties: string[], status: number): string {
  if (properties.length === 0) return '';
  return `<D:propstat><D:prop>${properties.join('')}</D:prop><D:status>HTTP/1.1 ${status} ${STATUS_CODES[status]}</D:status></D:propstat>`;
}

export async function* multistatus(responses: AsyncIterable<string> | Iterable<string>): AsyncGenerator<string> {
  yield `${XML_DECLARATION}<D:multistatus xmlns:D="DAV:">`;
  yield* responses;
  yield '</D:multistatus>\n';
}
