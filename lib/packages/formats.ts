export const DOWNLOAD_FORMATS = ['dir', 'zip', 'tar', 'bag', 'crate'] as const;
export type DownloadFormat = (typeof DOWNLOAD_FORMATS)[number];

/** Whether a download in this format is one file, and not a tree. */
export function isPacked(format: DownloadFormat | undefined): format is 'zip' | 'tar' {
  return format === 'zip' || format === 'tar';
}

export const PACKAGE_TYPES = { zip: 'application/zip', tar: 'application/x-tar' } as const;

export const PACKAGE_NAME = /\.(zip|tar|tgz|tar\.gz)$/i;

/** A name may hold characters that a title may not. */
export function titleOfName(name: string): string | undefined {
  return name.replace(/[\p{Cc}\ufffe\uffff]/gu, ' ').trim() || undefined;
}
