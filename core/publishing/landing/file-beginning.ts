import { IMAGE, PDF, PREVIEW_BYTES, type PreviewedFile } from '../../../model/publishing/shown-object.js';
import type { Reference, StoredFile } from '../../objects/files/trees.js';
import { ContentReader } from '../../storage/content-reader.js';
import type { ServicesWithUrl } from '../services.js';

export type FoundFile = (StoredFile & { url: null }) | Reference;

export async function withBeginning(
  services: ServicesWithUrl,
  object: string,
  file: FoundFile,
  { asText = false, most = PREVIEW_BYTES } = {},
): Promise<PreviewedFile> {
  if (file.url !== null || file.size === 0 || file.mediaType === PDF || (IMAGE.test(file.mediaType) && !asText))
    return { file };
  const reader = await ContentReader.of(services, services.catalog, object);
  return { file, beginning: (await reader.readStart(file, most)).toString('base64') };
}
