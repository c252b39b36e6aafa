const ESCAPES: Record<string, string> = { '\t': '\\t', '\n': '\\n', '\r': '\\r', '\f': '\\f' };

function escaped(text: string): string {
  return text.replace(/[\\=:#!]|[^ -~]/g, (character) => {
    if (/[ -~]/.test(character)) return `\\${character}`;
    return ESCAPES[character] ?? `\\u${character.charCodeAt(0).toString(16).toUpperCase().padStart(4, '0')}`;
  });
}

/** Pure ASCII, so that it reads the same as ISO 8859-1 and as UTF-8. */
export function formatProperties(properties: Record<string, string>): string {
  return Object.entries(properties)
    .map(([key, value]) => `${escaped(key).replaceAll(' ', '\\ ')}=${escaped(value).replace(/^ /, '\\ ')}\n`)
    .join('');
}
