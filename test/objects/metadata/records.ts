import { DOMParser } from '@xmldom/xmldom';
import { expect } from 'vitest';
import { makeTree, shared } from '../../support/fixtures.js';
import { needData, needProgram } from '../../support/outside.js';
import { run } from '../../support/stack.js';

export function record(content = '', title = 'Soil cores') {
  return `<resource xmlns="http://datacite.org/schema/kernel-4"><titles><title>${title}</title></titles>${content}</resource>`;
}

export function importRecord(object, body, options) {
  return shared.api('PUT', `objects/${object}/datacite`, { body, ...options });
}

export async function exportRecord(object, query = '', options = {}) {
  const response = await shared.fetch(`objects/${object}/datacite?${query}`, options);
  expect(response.status).toBe(200);
  return response.text();
}

export function edit(object, json, options) {
  return shared.api('PATCH', `objects/${object}`, { json, ...options });
}

export async function expectSchemaValid(context, ...documents) {
  needProgram(context, 'xmllint', 'libxml2-utils');
  const schema = needData(context, 'schemas/datacite/kernel-4.7/metadata.xsd');
  const files = Object.fromEntries(documents.map((xml, index) => [`${index}.xml`, xml]));
  const command = ['xmllint', '--nonet', '--noout', '--schema', schema, ...Object.keys(files)];
  const { code, stderr } = await run(command, { cwd: makeTree(files) });
  expect(code, stderr.replace(/.* validates\n/g, '')).toBe(0);
}

export function parseXml(xml) {
  return new DOMParser().parseFromString(xml, 'application/xml').documentElement;
}

/** An export has these behind the other subjects. */
const isKeyword = ({ name, attributes }) => name.endsWith('}subject') && Object.keys(attributes).length === 0;

/** Every element, attribute and text, read by another parser than the product's. Only like-named siblings keep their order. */
export function contentOf(element) {
  const nodes = Array.from(element.childNodes);
  const attributes = Array.from(element.attributes).filter(({ name }) => !/^(xmlns|xsi:)/.test(name));
  return {
    name: `{${element.namespaceURI}}${element.localName}`,
    attributes: Object.fromEntries(attributes.map(({ name, value }) => [name, value])),
    text: nodes
      .filter((node) => node.nodeType === node.TEXT_NODE)
      .map(({ data }) => data)
      .join('')
      .trim(),
    children: nodes
      .filter((node) => node.nodeType === node.ELEMENT_NODE)
      .map(contentOf)
      .sort((a, b) => a.name.localeCompare(b.name) || isKeyword(a) - isKeyword(b)),
  };
}
