/** "CONTENT_MODIFICATION" as "Content modification". */
export function asWords(constant: string): string {
  return constant.slice(0, 1).toUpperCase() + constant.slice(1).toLowerCase().replaceAll(/[_-]/g, ' ');
}

export function shortened(text: string, characters: number): string {
  const start = [...text.slice(0, 2 * characters + 2)];
  return start.length > characters
    ? `${start
        .slice(0, characters - 1)
        .join('')
        .trimEnd()}…`
    : text;
}

/** A message may end with the command that shows more. Pages have links and lists for that. */
export function withoutCommand(message: string): string {
  return message.replace(/ "wharf [^"]*" shows [^."]*\.$/, '');
}

/** Any value from the API, in few words. Of something that has a name, the name is enough. */
export function asText(value: unknown): string {
  if (Array.isArray(value)) return value.map(asText).join('; ');
  if (value === null || typeof value !== 'object') return String(value ?? 'none');
  const given = Object.entries(value).filter(([, one]) => one !== null && one !== undefined);
  if ('name' in value && given.every(([key]) => key === 'name' || key === 'id')) return String(value.name);
  return given.map(([key, one]) => `${key}: ${asText(one)}`).join(', ');
}
