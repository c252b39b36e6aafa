import { InvalidArgumentError } from 'commander';
import { decodeMarkup } from '../../core/formats/encodings.js';
import { parseJson } from '../../core/formats/json.js';
import { quote } from '../../core/model/paths.js';
import type { InputRequest } from '../../core/model/task-requests.js';
import type { ViewRequest } from '../../core/model/views.js';
import { connect } from '../connect.js';
import { describeProgress, print } from '../output.js';
import { readInput } from '../read-input.js';
import { choiceOf } from '../references.js';
import type { Waiting } from './operations.js';
import { conclude } from './operations.js';

interface ViewOptions extends Waiting {
  from?: string;
  include?: string[];
  exclude?: string[];
  mediaType?: string;
  attribute?: Record<string, string>;
  tree?: string;
}

export async function add(reference: InputRequest, name: string, options: ViewOptions): Promise<void> {
  const { from, include, exclude, mediaType, attribute: attributes, tree: file } = options;
  const hasFilter = Boolean(include ?? exclude ?? mediaType ?? attributes);
  if (hasFilter === Boolean(file)) throw new InvalidArgumentError('Give either --tree, or a filter such as --include.');
  if (reference.snapshot) throw new InvalidArgumentError('Give a version, not a snapshot.');
  const content = file
    ? { tree: parseJson(decodeMarkup(await readInput(file), quote(file)), quote(file)) as ViewRequest['tree'] }
    : { filter: { include, exclude, mediaType, attributes } };
  const client = await connect();
  const ingest = await client.addView(reference.object, {
    name,
    from: from ?? reference.view,
    version: choiceOf(reference, {}).version,
    ...content,
  });
  await conclude(client, ingest, options, ({ progress, object, version }) => [
    `The view ${name} has ${describeProgress(progress)}, in version ${version} of object ${object}.`,
  ]);
}

export async function remove(object: string, name: string, options: Waiting): Promise<void> {
  const client = await connect();
  await conclude(client, await client.removeView(object, name), options, ({ version }) => [
    `Version ${version} is without the view ${name}. Earlier versions keep it.`,
  ]);
}

export async function list(reference: InputRequest): Promise<void> {
  const { views } = await (await connect()).getObject(reference.object, choiceOf(reference, {}));
  print({ views }, views);
}
