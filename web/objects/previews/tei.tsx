import { type Child, jsx } from 'hono/jsx';
import { SaxesParser } from 'saxes';
import { entitiesIn, localName, TEI_ROOTS } from '../../../lib/text/xml-text.js';

/** The class of what each of TEI's elements is shown as. The others are shown as their text. */
const BLOCKS = new Set(
  'p ab l lg sp speaker div front body back castList castItem list item note quote epigraph closer opener titlePage docTitle titlePart byline dateline signed trailer argument table row'.split(
    ' ',
  ),
);
const INLINE = new Set('stage hi emph title foreign del add supplied unclear cell role'.split(' '));
const HIDDEN = new Set(['teiHeader', 'standOff', 'facsimile', 'fw', 'rdg', 'figDesc']);
/** In a choice, the editor's reading is shown and not these. */
const FIRST_READINGS = new Set(['sic', 'orig', 'abbr']);
const DEEPEST = 100;

interface Open {
  name: string;
  attributes: Record<string, string>;
  children: Child[];
}

function draw({ name, attributes, children }: Open, above: Open[], below: number): Child {
  const parent = above.at(-1)?.name;
  if (HIDDEN.has(name) || (parent === 'choice' && FIRST_READINGS.has(name))) return null;
  if (name === 'lb') return attributes.break === 'no' ? null : <br />;
  if (name === 'pb') return attributes.n && <span class="tei-pb">[{attributes.n}]</span>;
  if (name === 'gap') return '[…]';
  if (name === 'head')
    return jsx(
      `h${Math.min(6, below + Math.max(1, above.filter((one) => one.name === 'div').length))}`,
      {},
      ...(children as string[]),
    );
  if (BLOCKS.has(name) || (name === 'stage' && parent !== 'p' && parent !== 'l'))
    return <div class={`tei-${name}`}>{children}</div>;
  return INLINE.has(name) ? <span class={`tei-${name}`}>{children}</span> : children;
}

/** The text of a TEI document, laid out for reading. Undefined for other XML. It may end anywhere. */
export function teiPreview(xml: string, below: number): Child | undefined {
  const parser = new SaxesParser<{ xmlns: false }>({ xmlns: false });
  const open: Open[] = [{ name: '', attributes: {}, children: [] }];
  let [root, title, hasText, isTooDeep] = ['', '', false, false];
  function close(): void {
    const element = open.length > 1 ? open.pop() : undefined;
    if (element) open.at(-1)?.children.push(draw(element, open, below));
  }
  function addText(text: string): void {
    open.at(-1)?.children.push(text);
    if (open.at(-2)?.name === 'titleStmt' && open.at(-1)?.name === 'title') title ||= text.trim();
  }
  parser.on('doctype', (doctype) => Object.assign(parser.ENTITIES, Object.fromEntries(entitiesIn(doctype))));
  parser.on('opentag', ({ name, attributes }) => {
    root ||= localName(name);
    hasText ||= localName(name) === 'text';
    isTooDeep ||= open.push({ name: localName(name), attributes, children: [] }) > DEEPEST;
  });
  parser.on('closetag', close);
  parser.on('text', addText);
  parser.on('cdata', addText);
  // A fault in the markup hides none of the text.
  parser.on('error', () => undefined);
  parser.write(xml);
  if (!TEI_ROOTS.has(root) || !hasText || isTooDeep) return undefined;
  while (open.length > 1) close();
  return (
    <div class="prose tei">
      {title && <p class="tei-titlePart">{title}</p>}
      {open[0]?.children}
    </div>
  );
}
