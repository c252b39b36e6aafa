/** Stands between two values in extracted text. No phrase runs across it. */
export const BREAK = '\uffff';

/** Each string and number in a JSON value, with the key that it is under. It does not recurse, so any depth is safe. */
export function* leavesOf(root: unknown): Generator<{ key: string; text: string }> {
  const stack: [string, unknown][] = [['', root]];
  for (let top = stack.pop(); top; top = stack.pop()) {
    const [key, value] = top;
    if (typeof value === 'string' || typeof value === 'number') yield { key, text: String(value) };
    else if (typeof value === 'object' && value !== null) {
      for (const [name, inner] of Object.entries(value).reverse())
        stack.push([Array.isArray(value) ? key : name, inner]);
    }
  }
}

export function labelledText(value: unknown): string {
  return Array.from(leavesOf(value), ({ key, text }) => (key ? `${key}: ${text}` : text)).join(BREAK);
}
