/** Files that were made together share their second, and writing out a date costs as much as looking at the file. */
let lastSecond: { seconds: bigint; text?: string } | undefined;

function formatSecond(seconds: bigint): string | undefined {
  const date = new Date(Number(seconds) * 1000);
  const year = date.getUTCFullYear();
  return year >= 0 && year <= 9999 ? date.toISOString().slice(0, 19) : undefined;
}

/** A time to the microsecond, which is the finest that Node.js can set on a file. */
export function formatMtime(nanoseconds: bigint): string | undefined {
  const fraction = ((nanoseconds % 1_000_000_000n) + 1_000_000_000n) % 1_000_000_000n;
  const seconds = (nanoseconds - fraction) / 1_000_000_000n;
  if (lastSecond?.seconds !== seconds) lastSecond = { seconds, text: formatSecond(seconds) };
  return lastSecond.text && `${lastSecond.text}.${String(fraction / 1000n).padStart(6, '0')}Z`;
}

/** In the form that `utimes` takes. A negative number would mean "now" to it, and a string does not. */
export function parseMtime(mtime: string): string {
  const fraction = /\.\d+/.exec(mtime)?.[0].slice(0, 7) ?? '0';
  const seconds = Math.floor(Date.parse(mtime) / 1000);
  // The value is cut toward zero. Half a microsecond keeps a double's rounding from costing a whole one.
  return String(seconds + Number(fraction) + (seconds < 0 ? -0.000_000_5 : 0.000_000_5));
}
