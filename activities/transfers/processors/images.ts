import sharp from 'sharp';
import { messageOf } from '../../../lib/errors.js';
import { formatBytes } from '../../../lib/quantities.js';
import type { Deposit, DepositedFile } from '../../../model/transfers/processors.js';

const LARGEST_IMAGE_BYTES = 256 * 1024 * 1024;
const IMAGE_TYPES = /^image\/(png|jpeg|gif|webp|tiff|avif)$/;

// Only these decoders see users' bytes. That of SVG, for one, would follow references to other files.
sharp.block({ operation: ['VipsForeignLoad'] });
sharp.unblock({
  operation: ['Png', 'Jpeg', 'Nsgif', 'Webp', 'Tiff', 'Heif'].map((format) => `VipsForeignLoad${format}Buffer`),
});
sharp.cache(false);

export type Image = ReturnType<typeof sharp>;

export function isImage({ mediaType }: Pick<DepositedFile, 'mediaType'>): boolean {
  return IMAGE_TYPES.test(mediaType ?? '');
}

/** Undefined, with a warning, where the image is too large or broken: that is no reason to refuse a deposit. */
export async function withImage<T>(
  deposit: Deposit,
  file: DepositedFile,
  use: (image: Image) => Promise<T>,
): Promise<T | undefined> {
  if (file.size > LARGEST_IMAGE_BYTES) {
    deposit.warn(`An image of more than ${formatBytes(LARGEST_IMAGE_BYTES)} is not opened.`, file.path);
    return undefined;
  }
  const bytes = await file.start(file.size);
  try {
    return await use(sharp(bytes));
  } catch (error) {
    deposit.warn(`It cannot be read as an image (${messageOf(error).split('\n')[0]}).`, file.path);
    return undefined;
  }
}
