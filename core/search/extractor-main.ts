// The process in which users' files are parsed. It answers each message with one `Portion`.
import { Worker } from 'node:worker_threads';
import { UnreadableText } from '../../lib/text/decode-text.js';
import { extractText } from '../../lib/text/extract-text.js';
import type { ExtractionRequest, Portion } from './extractor.js';
import { type Passage, PassageCutter } from './passages.js';

const PASSAGES_IN_PORTION = 32;

async function* portionsOf({ source, characters }: ExtractionRequest): AsyncGenerator<Portion> {
  const cutter = new PassageCutter();
  let passages: Passage[] = [];
  let problem: string | null = null;
  let left = characters;
  try {
    for await (const piece of extractText(source)) {
      for (const passage of cutter.write(piece.slice(0, left))) {
        if (passages.push(passage) < PASSAGES_IN_PORTION) continue;
        yield { passages };
        passages = [];
      }
      left -= piece.length;
      if (left < 0)
        throw new UnreadableText(`Only its first ${characters.toLocaleString('en')} characters are indexed.`);
    }
  } catch (error) {
    if (!(error instanceof UnreadableText)) throw error;
    problem = error.message;
  }
  yield { passages: [...passages, ...cutter.write('', true)], end: { problem } };
}

new Worker(new URL('extractor-watchdog.js', import.meta.url), {
  workerData: { parent: Number(process.argv[2]) },
}).unref();

let portions: AsyncGenerator<Portion> | undefined;
process.on('message', async (message: ExtractionRequest | 'more') => {
  if (message !== 'more') portions = portionsOf(message);
  process.send?.((await portions?.next())?.value);
});
