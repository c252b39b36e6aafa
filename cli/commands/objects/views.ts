import { type Command, InvalidArgumentError } from 'commander';
import { quote } from '../../../lib/paths.js';
import { decodeMarkup } from '../../../lib/text/encodings.js';
import { parseJson } from '../../../lib/text/json.js';
import type { ViewRequest } from '../../../model/objects/views.js';
import { describeProgress } from '../../../model/operations/progress.js';
import type { InputRequest } from '../../../model/tasks/requests.js';
import { connect } from '../../connect.js';
import { takesReference } from '../../options.js';
import { print } from '../../output.js';
import { readInput } from '../../read-input.js';
import { choiceOf, collect, collectSetting } from '../../references.js';
import { conclude, NO_WAIT, type Waiting } from '../../waiting.js';

interface ViewOptions extends Waiting {
  from?: string;
  include?: string[];
  exclude?: string[];
  mediaType?: string;
  attribute?: Record<string, string>;
  tree?: string;
}

async function add(reference: InputRequest, name: string, options: ViewOptions): Promise<void> {
  const { from, include, exclude, mediaType, attribute: attributes, tree: file } = options;
  const hasFilter = Boolean(include ?? exclude ?? mediaType ?? attributes);
  if (hasFilter === Boolean(file)) throw new InvalidArgumentError('Give either --tree, or a filter such as --include.');
  if (reference.snapshot) throw new InvalidArgumentError('Give a version, not a snapshot.');
  const content = file
    ? { tree: parseJson(decodeMarkup(await readInput(file), quote(file)), quote(file)) as ViewRequest['tree'] }
    : { filter: { include, exclude, mediaType, attributes } };
  const client = connect();
  const ingest = await client.addView(reference.object, {
    name,
    from: from ?? reference.view,
    version: choiceOf(reference).version,
    ...content,
  });
  await conclude(client, ingest, options, ({ progress, object, version }) => [
    `The view ${name} has ${describeProgress(progress)}, in version ${version} of object ${object}.`,
  ]);
}

export function declare(wharf: Command): void {
  const view = wharf.command('view').description("regroup an object's files without copying them");
  takesReference(view.command('add'))
    .description('make a view, or replace the one of that name')
    .argument('<name>', "the view's name")
    .option('--from <view>', 'the view whose files it takes (default: default)')
    .option('--include <pattern>', 'only files that match, such as "*.csv"; repeatable', collect)
    .option('--exclude <pattern>', 'no files that match; repeatable', collect)
    .option('--media-type <pattern>', 'only files of a type, such as "image/*"')
    .option('--attribute <key=value>', 'only files with this attribute; repeatable', collectSetting)
    .option('--tree <file>', 'instead of a filter, JSON like [{"path": "new/a.txt", "source": "a.txt"}]')
    .option(...NO_WAIT)
    .action(add);
  takesReference(view.command('list'))
    .description("list an object's views")
    .action(async (reference: InputRequest) => {
      const { views } = await connect().getObject(reference.object, choiceOf(reference));
      print({ views }, views);
    });
  view
    .command('remove <object> <name>')
    .description('make a version without a view')
    .option(...NO_WAIT)
    .action(async (object: string, name: string, options: Waiting) => {
      const client = connect();
      await conclude(client, await client.removeView(object, name), options, ({ version }) => [
        `Version ${version} is without the view ${name}. Earlier versions keep it.`,
      ]);
    });
}
