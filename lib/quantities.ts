const UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

export function formatBytes(bytes: number): string {
  const power = Math.min(UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${power === 0 ? bytes : (bytes / 1024 ** power).toFixed(1)} ${UNITS[power]}`;
}

export function countOf(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Reads a size such as 500GB (powers of 1,000) or 2TiB (powers of 1,024). */
export function parseBytes(text: string): number | undefined {
  const [, number, prefix = '', binary] = /^(\d+(?:\.\d+)?) ?(?:([KMGTP])(i)?)?B?$/i.exec(text) ?? [];
  const power = prefix ? 'KMGTP'.indexOf(prefix.toUpperCase()) + 1 : 0;
  return number === undefined ? undefined : Math.round(Number(number) * (binary ? 1024 : 1000) ** power);
}

const SECONDS_IN: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };

/** Reads a time such as 90, 90s, 30m, 2h or 1d. */
export function parseSeconds(text: string): number | undefined {
  const [, number, unit = 's'] = /^(\d+(?:\.\d+)?) ?([smhd])?$/.exec(text) ?? [];
  return number === undefined ? undefined : Math.ceil(Number(number) * (SECONDS_IN[unit] ?? 1));
}
