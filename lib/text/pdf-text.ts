import { readFile, stat } from 'node:fs/promises';
import { formatBytes } from '../quantities.js';
import { UnreadableText } from './decode-text.js';
import { supplyPolyfills } from './pdf-polyfills.js';

/** PDF.js holds the whole file in memory. */
const MOST_BYTES = 256 * 1024 * 1024;

export async function* pdfText(file: string): AsyncGenerator<string> {
  if ((await stat(file)).size > MOST_BYTES) throw new UnreadableText(`It is over ${formatBytes(MOST_BYTES)}.`);
  supplyPolyfills();
  const { getDocumentProxy } = await import('unpdf');
  const bytes = await readFile(file);
  let document: Awaited<ReturnType<typeof getDocumentProxy>> | undefined;
  let hasText = false;
  try {
    document = await getDocumentProxy(bytes, { verbosity: 0 });
    for (let number = 1; number <= document.numPages; number++) {
      const page = await document.getPage(number);
      const { items } = await page.getTextContent();
      page.cleanup();
      const text = items.map((item) => ('str' in item ? item.str + (item.hasEOL ? '\n' : '') : '')).join('');
      hasText ||= text.trim() !== '';
      // A word that was hyphenated at the end of a line is one word.
      yield `${text.replace(/(?<=\p{L})[-\u00ad\u2010]\n(?=\p{Ll})/gu, '')}\n`;
    }
  } catch (cause) {
    const isLocked = cause instanceof Error && cause.name === 'PasswordException';
    throw new UnreadableText(isLocked ? 'It needs a password.' : 'It is not a readable PDF.', { cause });
  } finally {
    await document?.loadingTask.destroy();
  }
  if (!hasText) throw new UnreadableText('It has no text layer.');
}
