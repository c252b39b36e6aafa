const SPECIAL = /[\\^$.*+?()[\]{}|]/g;
const TOKEN = /\\[\s\S]|(?<=^|\/)\*\*\/|\*\*|\[[!^]?[^\]/]+\]|[\s\S]/gu;

function literal(text: string): string {
  return text.replace(SPECIAL, '\\$&');
}

function characterClass(token: string): string {
  const negated = /^\[[!^]./u.test(token.slice(0, -1));
  const members = token.slice(negated ? 2 : 1, -1).replace(/[\\[^]/g, '\\$&');
  return negated ? `[^/${members}]` : `[${members}]`;
}

/**
 * A regular expression for whole paths, in the part of the syntax that PostgreSQL and JavaScript share. Run users'
 * patterns in PostgreSQL, which does not backtrack. A pattern without a slash matches a name in any folder.
 */
export function regexOfGlob(glob: string): string {
  let depth = 0;
  const pieces = (
    glob
      .replace(/^\.?\//, '')
      .replace(/\/$/, '/**')
      .match(TOKEN) ?? []
  ).map((token) => {
    if (token === '**/') return '(?:.*/)?';
    if (token === '**') return '.*';
    if (token === '*') return '[^/]*';
    if (token === '?') return '[^/]';
    if (token === '{') depth++;
    if (token === '{') return '(?:';
    if (depth > 0 && token === ',') return '|';
    if (depth > 0 && token === '}' && depth--) return ')';
    if (token.length > 2 && token.startsWith('[')) return characterClass(token);
    return literal(token.length > 1 && token.startsWith('\\') ? token.slice(1) : token);
  });
  return `${glob.includes('/') ? '^' : '(?:^|/)'}${pieces.join('')}$`;
}

export function isValidGlob(glob: string): boolean {
  try {
    return Boolean(new RegExp(regexOfGlob(glob), 'u'));
  } catch {
    return false;
  }
}
