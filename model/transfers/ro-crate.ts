import { encodePath, nameOf, shellWord } from '../../lib/paths.js';
import { licenseUrl, type Metadata } from '../objects/metadata.js';
import { addressOfPid } from '../objects/pids.js';
import { type BatchFile, DEFAULT_VIEW, type TreeRef } from '../objects/trees.js';
import { addressOfCreator } from '../publishing/citation.js';
import type { Derivation } from '../tasks/lineage.js';

// RO-Crate 1.1, and for computed objects the Process Run Crate profile.

export const CRATE_FILE = 'ro-crate-metadata.json';

const PROFILE = 'https://w3id.org/ro/wfrun/process/0.5';
const RUN_TERMS = 'https://w3id.org/ro/terms/workflow-run#';
/** The terms beyond RO-Crate's own are spelt out, so that reading a crate needs no further context. */
const CONTEXT = [
  'https://w3id.org/ro/crate/1.1/context',
  Object.fromEntries(['sha256', 'containerImage', 'ContainerImage'].map((term) => [term, RUN_TERMS + term])),
];
/** Stands for the list of all files until the text is written. No metadata can hold a NUL. */
const ALL_FILES = '\0files';

type Entity = { '@id': string; '@type': string } & Record<string, unknown>;

export interface CrateFacts {
  tree: TreeRef;
  baseUrl: string;
  metadata?: Metadata;
  pid?: string;
  date: string;
  /** The tasks that led to the tree, with the one that made it first. */
  tasks: Derivation[];
  /** Files were deposited after that task. */
  isAmended: boolean;
  titles: Map<string, string>;
}

export function fileEntity(
  file: Pick<BatchFile, 'path' | 'size' | 'sha256' | 'mtime'>,
  mediaType: string | null,
): Entity {
  const { path, size, sha256, mtime } = file;
  return {
    '@id': encodePath(path),
    '@type': 'File',
    name: nameOf(path),
    contentSize: String(size),
    encodingFormat: mediaType ?? undefined,
    dateModified: mtime,
    sha256,
  };
}

class Graph {
  readonly entities = new Map<string, Entity>();

  add(entity: Entity): { '@id': string } {
    this.entities.set(entity['@id'], entity);
    return { '@id': entity['@id'] };
  }
}

function urlOf({ baseUrl }: CrateFacts, { object, version, view }: TreeRef): string {
  return `${baseUrl}/objects/${object}?version=${version}${view === DEFAULT_VIEW ? '' : `&view=${encodeURIComponent(view)}`}`;
}

function addAction(graph: Graph, facts: CrateFacts, derivation: Derivation, madeTheFiles: boolean): { '@id': string } {
  const { task, app, inputs, settings, image, imageId, output } = derivation;
  // A collection, since a Dataset would have to be part of the crate.
  const elsewhere = (tree: TreeRef & { sameFilesAs?: number }): { '@id': string } =>
    graph.add({
      '@id': urlOf(facts, { ...tree, version: tree.sameFilesAs ?? tree.version }),
      '@type': 'Collection',
      name: facts.titles.get(tree.object) ?? tree.object,
    });
  const values = Object.entries(settings).map(([name, value]) =>
    graph.add({ '@id': `#${task}/${encodeURIComponent(name)}`, '@type': 'PropertyValue', name, value }),
  );
  const staging = inputs.flatMap(({ object, filter, folder }) =>
    filter || folder ? [`Of ${object}, ${filter ?? 'all'} was staged in data_in/${folder ?? ''}.`] : [],
  );
  const software = {
    name: app.name,
    softwareVersion: app.version,
    url: `${facts.baseUrl}/api/v1/apps/${app.name}/${app.version}`,
    identifier: app.digest,
  };
  return graph.add({
    '@id': `#${task}`,
    '@type': 'CreateAction',
    name: `Run of ${app.name} ${app.version} in the environment ${derivation.environment}`,
    description: [['run.sh', ...derivation.arguments].map(shellWord).join(' '), ...staging].join('\n'),
    instrument: graph.add({ '@id': `#${app.name}@${app.version}`, '@type': 'SoftwareApplication', ...software }),
    containerImage:
      imageId && graph.add({ '@id': `#${imageId}`, '@type': 'ContainerImage', name: image, identifier: imageId }),
    object: [...inputs.map(elsewhere), ...values],
    result: madeTheFiles ? [ALL_FILES] : [elsewhere(output)],
    startTime: derivation.startedAt,
    endTime: derivation.endedAt,
    actionStatus: 'http://schema.org/CompletedActionStatus',
  });
}

function addCreator(graph: Graph, creator: Metadata['creators'][number], index: number): { '@id': string } {
  const type = creator.nameType === 'Organizational' ? 'Organization' : 'Person';
  return graph.add({ '@id': addressOfCreator(creator) ?? `#creator-${index + 1}`, '@type': type, name: creator.name });
}

function entitiesOf(facts: CrateFacts): Entity[] {
  const { tree, metadata, tasks, pid, baseUrl } = facts;
  const graph = new Graph();
  const license = metadata?.license;
  const terms = license && licenseUrl(license);
  const computed = tasks.length > 0 && {
    conformsTo: graph.add({ '@id': PROFILE, '@type': 'CreativeWork', name: 'Process Run Crate', version: '0.5' }),
    mentions: tasks.map((task, index) => addAction(graph, facts, task, index === 0 && !facts.isAmended)).reverse(),
  };
  const root = {
    '@id': './',
    '@type': 'Dataset',
    name: metadata?.title ?? tree.object,
    description: metadata?.description ?? `Version ${tree.version} of object ${tree.object}.`,
    datePublished: facts.date,
    identifier: pid ? addressOfPid(baseUrl, pid) : urlOf(facts, tree),
    license: terms
      ? graph.add({ '@id': terms, '@type': 'CreativeWork', name: license })
      : (license ?? 'No licence has been given.'),
    keywords: metadata?.keywords?.join(', '),
    author: metadata?.creators.map((creator, index) => addCreator(graph, creator, index)),
    ...computed,
    hasPart: [ALL_FILES],
  };
  const about = { conformsTo: { '@id': 'https://w3id.org/ro/crate/1.1' }, about: { '@id': './' } };
  return [{ '@id': CRATE_FILE, '@type': 'CreativeWork', ...about }, root, ...graph.entities.values()];
}

/** `references` gives those to all files, with commas between. `entities` gives the files' entities, each after a comma. */
export async function* writeCrate(
  facts: CrateFacts,
  files: Record<'references' | 'entities', () => AsyncIterable<Uint8Array>>,
): AsyncGenerator<Uint8Array> {
  const graph = entitiesOf(facts).map((entity) => JSON.stringify(entity));
  const text = `{"@context":${JSON.stringify(CONTEXT)},\n"@graph":[\n${graph.join(',\n')}`;
  for (const [index, piece] of text.split(JSON.stringify(ALL_FILES)).entries()) {
    if (index > 0) yield* files.references();
    yield Buffer.from(piece);
  }
  yield* files.entities();
  yield Buffer.from('\n]}\n');
}
