import { isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit, YAMLError } from 'yaml';
import { messageOf, WharfError } from '../errors.js';

export interface LocatedYaml {
  value: unknown;
  /** Where a field stands or, if it is missing, the nearest that would hold it. */
  lineOf(path: PropertyKey[]): number;
}

export function readLocatedYaml(text: string, place: string): LocatedYaml {
  const lineCounter = new LineCounter();
  try {
    // In this schema every value but null is text, so that 1.10, 007 and "no" stay as they were typed.
    const document = parseDocument(text.replace(/\r\n?/g, '\n'), {
      schema: 'failsafe',
      customTags: ['null'],
      logLevel: 'error',
      lineCounter,
    });
    if (document.errors[0]) throw document.errors[0];
    visit(document, {
      Alias(_key, alias) {
        if (alias.resolve(document)) return;
        const { line } = lineCounter.linePos(alias.range?.[0] ?? 0);
        throw new Error(
          `*${alias.source} in line ${line} refers to no anchor. If it is meant as text, put it in quotes`,
        );
      },
    });
    function lineOf(path: PropertyKey[]): number {
      let node: unknown = document.contents;
      let offset = document.contents?.range[0] ?? 0;
      for (const part of path) {
        const pair = isMap(node) ? node.items.find(({ key }) => isScalar(key) && key.value === part) : undefined;
        const next = pair ? pair.key : isSeq(node) && typeof part === 'number' && node.items[part];
        if (!isNode(next)) break;
        offset = next.range?.[0] ?? offset;
        node = pair ? pair.value : next;
      }
      return lineCounter.linePos(offset).line;
    }
    return { value: document.toJS(), lineOf };
  } catch (error) {
    const reason = error instanceof YAMLError ? error.message.replace(/:?\n[\s\S]*/, '') : messageOf(error);
    throw new WharfError('invalid-metadata', `${place} is not valid YAML: ${reason}.`);
  }
}

export function readYaml(text: string, place: string): unknown {
  return readLocatedYaml(text, place).value;
}
