import type { Command } from 'commander';
import { allPages } from '../../../client/client.js';
import { countOf } from '../../../lib/quantities.js';
import type { Hit, SearchRequest, SearchResult } from '../../../model/search/search.js';
import { describeInputs } from '../../../model/tasks/step-text.js';
import { connect } from '../../connect.js';
import { isJson, print, say, table } from '../../output.js';
import { collect, parseNumber } from '../../references.js';

type Options = Omit<SearchRequest, 'q' | 'published'> & { published?: boolean; facets?: boolean };

function describeHit({ id, title, snippets, inputs }: Hit): string[] {
  const places = snippets
    .filter(({ source }) => source !== 'title')
    .map(({ source, name, text }) => `    ${(source !== 'file-name' && name) || source}: ${text}`);
  return [`${id}  ${title}${describeInputs({ inputs })}`, ...places];
}

function describeFacets({ facets }: SearchResult): string[] {
  const filled = Object.entries(facets).filter(([, values]) => values.length > 0);
  return table(
    filled.map(([name, values]) => [name, values.map(({ value, count }) => `${value} (${count})`).join('; ')]),
  );
}

export function declare(wharf: Command): void {
  wharf
    .command('search [words...]')
    .description(`find objects by their metadata, file names and text; a phrase is written '"like this"'`)
    .option('--group <name>', 'only of this group; repeatable, like the next four', collect)
    .option('--creator <name>', 'only by this creator', collect)
    .option('--year <year>', 'only of this year', collect)
    .option('--media-type <type>', 'only with a file of this type, such as text/csv', collect)
    .option('--keyword <word>', 'only with this keyword', collect)
    .option('--published', 'only published objects')
    .option('--no-published', 'only unpublished objects')
    .option('--facets', 'also show the commonest values of these filters')
    .option('--limit <n>', 'hits on a page, up to 100 (default: 20)', parseNumber)
    .option('--cursor <next>', 'go on after an earlier page')
    .action(async (words: string[], { published, facets, ...options }: Options) => {
      const request = { ...options, q: words.join(' '), published: published === undefined ? [] : [String(published)] };
      const result = await connect().search.find(request);
      print(result, [...result.items.flatMap(describeHit), ...(facets ? ['', ...describeFacets(result)] : [])]);
      if (isJson()) return;
      say(`Found ${countOf(result.total, 'object')}.${result.next ? ` For more, add --cursor ${result.next}` : ''}`);
      if (result.pending > 0) say(`Still indexing the files of ${countOf(result.pending, 'object')}.`);
    });

  wharf
    .command('indexing <object>')
    .description('show whether an object is still being indexed for search, and which texts could not be')
    .action(async (object: string) => {
      const client = connect();
      const { pending } = await client.search.indexing(object, { limit: 1 });
      const items = await allPages((cursor) => client.search.indexing(object, { cursor, limit: 1000 }));
      const state = `Object ${object} is ${pending ? 'still being indexed' : 'indexed'}.`;
      print({ pending, items, next: null }, [state, ...table(items.map(({ name, problem }) => [name, problem]))]);
    });
}
