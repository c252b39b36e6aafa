import { type Element, type Fields, fieldOfAttribute, isBareText, NAMESPACE, RESOURCE } from './elements.js';
import type { DataCiteRecord } from './properties.js';

const ROOT_ATTRIBUTES = [
  `xmlns="${NAMESPACE}"`,
  'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"',
  `xsi:schemaLocation="${NAMESPACE} https://schema.datacite.org/meta/kernel-4.7/metadata.xsd"`,
];

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
// A parser would change some control characters, and a terminal would obey others.
const SPECIAL_IN_TEXT = /(?!\n)[&<>\p{Cc}\u202a-\u202e\u2066-\u2069]/gu;

function reference(character: string): string {
  return ENTITIES[character] ?? `&#${character.charCodeAt(0)};`;
}

function escapeText(value: unknown): string {
  return String(value ?? '').replace(SPECIAL_IN_TEXT, reference);
}

function textOf(element: Element, value: unknown): string {
  if (isBareText(element)) return escapeText(value);
  const text = escapeText(element.text && (value as Fields)[element.text]);
  return text && element.name === 'publicationYear' ? text.padStart(4, '0') : text;
}

function attributesOf({ attributes = [] }: Element, fields: Fields): string {
  return attributes
    .filter((name) => fields[fieldOfAttribute(name)] !== undefined)
    .map((name) => ` ${name}="${escapeText(fields[fieldOfAttribute(name)]).replace(/["\n]/g, reference)}"`)
    .join('');
}

function childrenOf({ children = [] }: Element, fields: Fields, indent: string): string {
  return children
    .flatMap((child) =>
      (child.field ? [fields[child.field] ?? []].flat() : [fields]).map((value) => write(child, value, indent)),
    )
    .join('');
}

/** An element that would say nothing is left out. */
function write(element: Element, value: unknown, indent: string): string {
  const attributes = attributesOf(element, value as Fields);
  const children = childrenOf(element, value as Fields, `${indent}  `);
  const content = children ? `\n${children}${indent}` : textOf(element, value);
  return content || attributes ? `${indent}<${element.name}${attributes}>${content}</${element.name}>\n` : '';
}

export function writeDataCiteXml(record: DataCiteRecord): string {
  const root = `<resource ${ROOT_ATTRIBUTES.join(' ')}>\n${childrenOf(RESOURCE, record, '  ')}</resource>`;
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root}\n`;
}
