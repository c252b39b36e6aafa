import { visitOf } from '../support/visits.js';

const ENTITIES = { amp: '&', lt: '<', gt: '>', quot: '"', '#39': "'" };

/** The blocks of a page's "Use this data", by tool. */
export async function linesAt(stack, address, options) {
  const html = await (await visitOf(stack)(address, options)).text();
  const blocks = {};
  for (const [, tool, text] of html.matchAll(/<pre data-tool="(\w+)">(.*?)<\/pre>/gs))
    blocks[tool] = [...(blocks[tool] ?? []), text.replace(/&(#?\w+);/g, (_, name) => ENTITIES[name])];
  return blocks;
}
