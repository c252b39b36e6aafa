import { posix } from 'node:path';
import { raw } from 'hono/html';
import type { Child } from 'hono/jsx';
import MarkdownIt from 'markdown-it';

const HEAVIEST = 1_000_000;

interface Setting {
  /** That of the file, from which its links start. */
  folder: string;
  below: number;
  linkTo(path: string): string;
  imageAt(path: string): string;
}

// HTML in the file stays text.
const markdown = new MarkdownIt({ html: false, linkify: true });
markdown.validateLink = (url) => /^(https?|mailto):/i.test(url) || !/^[^/?#]*:/.test(url);

/** The file of the object that a link names, unless it leads elsewhere. */
function pathIn(folder: string, link: string): string | undefined {
  if (/^([^/?#]*:|\/\/|#)/.test(link)) return undefined;
  const path = posix.join(
    '/',
    link.startsWith('/') ? '' : folder,
    markdown.utils.lib.mdurl.decode(link.replace(/[?#].*/s, ''), ''),
  );
  return path.slice(1) || undefined;
}

/** Undefined where the page would be far larger than the file, as with one long address that is referred to very often. */
export function markdownPreview(text: string, { folder, below, linkTo, imageAt }: Setting): Child {
  const tokens = markdown.parse(text.replace(/^---\r?\n(\w+:.*?)\r?\n---\r?\n/s, '```\n$1\n```\n'), {});
  const all = tokens.flatMap((block) => [block, ...(block.children ?? [])]);
  const weightOf = ({ attrs }: (typeof all)[number]): number =>
    (attrs ?? []).reduce((sum, [, value]) => sum + String(value).length + folder.length, 1);
  if (all.reduce((sum, token) => sum + weightOf(token), 0) > HEAVIEST) return undefined;
  let depths: number[] = [];
  for (const token of all) {
    if (token.type === 'heading_open') {
      // Renumbered, so that the page's outline has no gap whichever levels the file uses.
      const level = Number(token.tag.slice(1));
      depths = [...depths.filter((depth) => depth < level), level];
    }
    if (token.type.startsWith('heading_')) token.tag = `h${Math.min(6, below + depths.length)}`;
    // Alignment comes as an inline style, which the policy on content forbids.
    if (token.tag === 'th' || token.tag === 'td') token.attrs = null;
    const address = String(token.attrGet('href') ?? token.attrGet('src') ?? '');
    const path = address && pathIn(folder, address);
    if (token.type === 'link_open')
      token.attrs = [
        ['href', path ? linkTo(path) : address],
        ['rel', 'nofollow ugc noreferrer'],
      ];
    if (token.type !== 'image') continue;
    // An image from another site would tell that site who reads this.
    if (path) token.attrSet('src', imageAt(path));
    else Object.assign(token, { type: 'text', content: `[${token.content || 'image'}]` });
  }
  return <div class="prose">{raw(markdown.renderer.render(tokens, markdown.options, {}))}</div>;
}
