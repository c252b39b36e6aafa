import { pathProblem } from '../../../lib/paths.js';
import type { Deposit } from '../../../model/transfers/processors.js';
import { isImage, withImage } from './images.js';

/** A small JPEG of each image. The option `size` is its longer side in pixels. */
export default async function previews(deposit: Deposit): Promise<void> {
  const size = Number(deposit.options.size ?? 512);
  if (!Number.isInteger(size) || size < 1 || size > 10_000)
    throw new Error('Its option size must be a number from 1 to 10000.');
  for await (const file of deposit.files()) {
    const path = `${file.path}.jpg`;
    // The preview of a file that has been replaced must not outlive it.
    if (!deposit.isNew && !pathProblem(path)) await deposit.removeFile(path);
    if (!isImage(file)) continue;
    if (pathProblem(path)) {
      deposit.warn('Its name is too long for that of a preview.', file.path);
      continue;
    }
    const preview = await withImage(deposit, file, (image) =>
      image
        .rotate()
        .resize(size, size, { fit: 'inside', withoutEnlargement: true })
        .flatten({ background: 'white' })
        .jpeg()
        .toBuffer(),
    );
    if (preview) await deposit.addFile(path, preview);
  }
}
