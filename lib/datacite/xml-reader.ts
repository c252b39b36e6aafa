import { SaxesParser, type SaxesTagNS } from 'saxes';
import { WharfError } from '../errors.js';
import { quote } from '../paths.js';
import { type Element, type Fields, fieldOfAttribute, isBareText, NAMESPACE, RESOURCE } from './elements.js';

const LINE_BREAK: Element = { name: 'br', children: [] };
const DOCUMENT: Element = { name: '', children: [RESOURCE] };
/** Attributes in these say how to read the file, not what it describes. */
const XML_MACHINERY = ['http://www.w3.org/2000/xmlns/', 'http://www.w3.org/2001/XMLSchema-instance'];

interface OpenElement {
  element: Element;
  /** The parent's, unless the element has a field of its own. */
  fields: Fields;
  text: string;
  seen: Set<Element>;
}

class RecordReader {
  readonly #parser = new SaxesParser({ xmlns: true });
  readonly #ancestors: OpenElement[] = [];
  #current: OpenElement = { element: DOCUMENT, fields: {}, text: '', seen: new Set() };

  read(xml: string): Fields {
    const parser = this.#parser;
    parser.on('error', ({ message }) => this.#refuse(`it is not well-formed: ${message.replace(/^[\d:]+ |\.$/g, '')}`));
    parser.on('doctype', () => this.#refuse('it has a DOCTYPE. Remove that, and write out any entities'));
    parser.on('opentag', (tag) => this.#open(tag));
    parser.on('text', (text) => this.#addText(text));
    parser.on('cdata', (text) => this.#addText(text));
    parser.on('closetag', () => this.#close());
    parser.write(xml).close();
    return this.#current.fields;
  }

  #refuse(problem: string): never {
    const path = [...this.#ancestors, this.#current].map(({ element }) => element.name).join('/');
    const place = `line ${this.#parser.line}${path && `, in ${path}`}`;
    throw new WharfError('invalid-metadata', `The DataCite XML is refused at ${place}: ${problem}.`);
  }

  #elementFor({ name, local, uri }: SaxesTagNS): Element {
    const { element: parent, seen } = this.#current;
    if (uri !== NAMESPACE) this.#refuse(`the element ${quote(name)} is not in DataCite's namespace, ${NAMESPACE}`);
    if (parent.name === 'description' && local === LINE_BREAK.name) return LINE_BREAK;
    const element = parent.children?.find((child) => child.name === local);
    if (!element) this.#refuse(`DataCite 4.7 has no element ${quote(name)} here`);
    if (seen.has(element) && !element.repeats) this.#refuse(`the element ${quote(name)} may be given only once`);
    seen.add(element);
    return element;
  }

  #open(tag: SaxesTagNS): void {
    const element = this.#elementFor(tag);
    if (element === LINE_BREAK) this.#current.text += '\n';
    const fields = element.field ? {} : this.#current.fields;
    this.#ancestors.push(this.#current);
    this.#current = { element, fields, text: '', seen: new Set() };
    for (const { name, uri, value } of Object.values(tag.attributes)) {
      if (element.attributes?.includes(name)) fields[fieldOfAttribute(name)] = value;
      else if (!XML_MACHINERY.includes(uri)) this.#refuse(`DataCite 4.7 has no attribute ${quote(name)} here`);
    }
  }

  #addText(text: string): void {
    if (!this.#current.element.children) this.#current.text += text;
    else if (text.trim()) this.#refuse(`the text ${quote(text.trim())} belongs in an element`);
  }

  #close(): void {
    const { element, fields, text } = this.#current;
    this.#current = this.#ancestors.pop() ?? this.#current;
    if (element.text) fields[element.text] = text.trim();
    if (!element.field) return;
    const value = isBareText(element) ? text : fields;
    const parent = this.#current.fields;
    if (element.repeats) {
      parent[element.field] ??= [];
      (parent[element.field] as unknown[]).push(value);
    } else parent[element.field] = value;
  }
}

/** The values in a record, not yet checked. Whatever has no place in one is refused by name. */
export function readDataCiteXml(xml: string): Fields {
  return new RecordReader().read(xml);
}
