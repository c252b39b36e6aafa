import { z } from 'zod';
import { WharfError } from '../../lib/errors.js';
import { describeIssues, Name } from '../../lib/fields.js';
import { pathProblem, quote } from '../../lib/paths.js';
import { decodeMarkup } from '../../lib/text/encodings.js';
import { parseJson } from '../../lib/text/json.js';
import { Attributes } from '../people/attributes.js';

// <view>_view.json: a tree of files that live elsewhere.

export const REFERENCE_FILE = /^(.+)_view\.json$/s;

const Value = z.union([z.string(), z.number(), z.boolean()]).transform(String);
const Pairs = z.record(z.string(), Value.nullable());

const Address = z
  .url({ protocol: /^https?$/, error: 'must be an http or https address' })
  .max(8000)
  .refine((url) => !URL.canParse(url) || !(new URL(url).username || new URL(url).password), 'must not hold a password')
  .transform((url) => new URL(url).href);

const Common = z.object({
  name: z.string().refine((name) => !name.includes('/'), 'must not contain a slash'),
  attributes: z
    .union([z.array(Pairs), Pairs.transform((pairs) => [pairs])], 'must be a list of {"key": "value"}')
    .nullish()
    .transform((list): unknown =>
      Object.fromEntries((list ?? []).flatMap(Object.entries).filter(([, value]) => value?.trim())),
    )
    .pipe(Attributes),
});

const Children = z.array(z.unknown()).nullish();

const TreeNode = z.discriminatedUnion('type', [
  Common.extend({ type: z.literal('CollectionNode'), children: Children }),
  Common.extend({ type: z.literal('FileNode'), lfn: Address }),
]);

export interface ListedReference {
  path: string;
  /** Absent for a folder. */
  url?: string;
  attributes: Attributes;
}

export function readReferenceTree(fileName: string, bytes: Buffer): { view: string; entries: ListedReference[] } {
  const refuse = (reason: string): WharfError =>
    new WharfError('invalid-metadata', `${quote(fileName)} is refused: ${reason}.`);
  function checked<Schema extends z.ZodType>(schema: Schema, value: unknown, place: string): z.output<Schema> {
    const { data, error } = schema.safeParse(value);
    if (error) throw refuse(`${place}, ${describeIssues(error)}`);
    return data;
  }
  const json = parseJson(decodeMarkup(bytes, quote(fileName)), quote(fileName));
  const Top = z.object({
    viewName: Name.prefault(REFERENCE_FILE.exec(fileName)?.[1] ?? ''),
    children: z.array(z.unknown()),
  });
  const { viewName, children } = checked(Top, json, 'at its top');
  const entries = new Map<string, ListedReference>();
  function add(nodes: unknown[], folder: string): void {
    for (const [index, given] of nodes.entries()) {
      const node = checked(TreeNode, given, `in child ${index + 1} of ${folder ? quote(folder) : 'its top'}`);
      const path = folder ? `${folder}/${node.name}` : node.name;
      const problem = entries.has(path) ? 'is there twice' : pathProblem(path);
      if (problem) throw refuse(`the path ${quote(path)} ${problem}`);
      entries.set(path, { path, url: node.type === 'FileNode' ? node.lfn : undefined, attributes: node.attributes });
      if (node.type === 'CollectionNode') add(node.children ?? [], path);
    }
  }
  add(children, '');
  return { view: viewName, entries: [...entries.values()] };
}
