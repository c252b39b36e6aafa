import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import type { Principal } from '../../../model/people/roles.js';
import type { ObjectFacts } from '../../../model/publishing/shown-object.js';
import type { FilePreview, FileQuery } from '../../../model/routes/pages.js';
import { readableFiles } from '../../objects/files/file-access.js';
import { findInTree } from '../../objects/files/trees.js';
import type { ServicesWithUrl } from '../services.js';
import { type FoundFile, withBeginning } from './file-beginning.js';
import { showVersion } from './show-version.js';
import { usageOfFile } from './usage.js';

export async function showFile(
  services: ServicesWithUrl,
  principal: Principal,
  reference: string,
  { path, as, ...choice }: FileQuery,
): Promise<{ shown: ObjectFacts; file: FoundFile }> {
  const tree = await readableFiles(services.catalog, principal, reference, choice);
  const file = await findInTree(services.catalog, tree, path);
  if (!file || (file.sha256 === null && file.url === null))
    throw new WharfError('not-found', `Version ${tree.version} of object ${tree.object} has no file ${quote(path)}.`);
  return { shown: (await showVersion(services, principal, reference, choice, path)).facts, file };
}

export async function previewFile(
  services: ServicesWithUrl,
  principal: Principal,
  reference: string,
  query: FileQuery,
): Promise<FilePreview> {
  const { shown, file } = await showFile(services, principal, reference, query);
  const previewed = await withBeginning(services, shown.tree.object, file, { asText: query.as === 'text' });
  return { facts: shown, ...previewed, usage: await usageOfFile(services.catalog, shown, previewed) };
}
