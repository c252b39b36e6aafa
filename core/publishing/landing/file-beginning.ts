import { buffer } from 'node:stream/consumers';
import { IMAGE, PDF, PREVIEW_BYTES, type PreviewedFile } from '../../../model/publishing/shown-object.js';
import type { Reference, StoredFile } from '../../objects/files/trees.js';
import { readContent } from '../../storage/content-reader.js';
import type { ServicesWithUrl } from '../services.js';

export type FoundFile = (StoredFile & { url: null }) | Reference;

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
