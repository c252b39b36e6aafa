import { buffer } from 'node:stream/consumers';
import { WharfError } from '../../../lib/errors.js';
import { quote } from '../../../lib/paths.js';
import type { Principal } from '../../../model/people/roles.js';
import {
  IMAGE,
  type ObjectFacts,
  PDF,
  PREVIEW_BYTES,
  type PreviewedFile,
} from '../../../model/publishing/shown-object.js';
import type { FilePreview, FileQuery } from '../../../model/routes/pages.js';
import { readableFiles } from '../../objects/files/file-access.js';
import { findInTree, type Reference, type StoredFile } from '../../objects/files/trees.js';
import { readContent } from '../../storage/content-reader.js';
import type { ServicesWithUrl } from '../services.js';
import { showVersion } from './show-version.js';

type FoundFile = (StoredFile & { url: null }) | Reference;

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

export async function withBeginning(
  services: ServicesWithUrl,
  object: string,
  file: FoundFile,
  asText = false,
): Promise<PreviewedFile> {
  if (file.url !== null || file.size === 0 || file.mediaType === PDF || (IMAGE.test(file.mediaType) && !asText))
    return { file };
  const range = file.size > PREVIEW_BYTES ? { start: 0, end: PREVIEW_BYTES - 1 } : undefined;
  return { file, beginning: (await buffer(readContent(services, object, file, range))).toString('base64') };
}

export async function previewFile(
  services: ServicesWithUrl,
  principal: Principal,
  reference: string,
  query: FileQuery,
): Promise<FilePreview> {
  const { shown, file } = await showFile(services, principal, reference, query);
  return { facts: shown, ...(await withBeginning(services, shown.tree.object, file, query.as === 'text')) };
}
