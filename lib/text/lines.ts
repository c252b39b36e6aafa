import { StringDecoder } from 'node:string_decoder';

/** The lines of a UTF-8 text, some at a time. Only a line feed ends one. */
export async function* linesIn(bytes: AsyncIterable<Uint8Array>): AsyncGenerator<string[]> {
  const decoder = new StringDecoder();
  let unfinished = '';
  for await (const chunk of bytes) {
    const lines = decoder.write(chunk).split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? '';
    if (lines.length > 0) yield lines;
  }
  unfinished += decoder.end();
  if (unfinished) yield [unfinished];
}
