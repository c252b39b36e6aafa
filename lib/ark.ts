/** ARKs avoid vowels and the letter l, so that they spell no words and survive retyping. */
export const BETANUMERIC = '0123456789bcdfghjkmnpqrstvwxz';

export function formatArk(naan: string, name: string): string {
  return `ark:${naan}/${name}`;
}

/**
 * Reads an ARK in its old form (`ark:/`) or its new one. Hyphens and a closing slash or full stop
 * are no part of the identity. What follows the name is a file's path, which is kept exactly.
 */
export function parseArk(text: string): { pid: string; path: string } | undefined {
  const match = /^ark:\/?([^/]+)\/([^/]+?)\.?(?:\/(.*))?$/is.exec(text);
  if (!match) return undefined;
  const [, naan = '', name = '', path = ''] = match;
  return { pid: formatArk(naan, name).replaceAll('-', '').toLowerCase(), path };
}
