// Keeps an operation's page up to date, by fetching it again and replacing the regions whose state has changed.
const QUICK_MS = 700;
const SLOWEST_MS = 15_000;

function regionsOf(page: Document): HTMLElement[] {
  return [...page.querySelectorAll<HTMLElement>('[data-state]')];
}

function replace(region: HTMLElement, fresh: HTMLElement): void {
  const log = region.querySelector('.scrolling');
  const [top, wasAtEnd] = [log?.scrollTop ?? 0, !log || log.scrollTop + log.clientHeight >= log.scrollHeight - 8];
  const hadFocus = log === document.activeElement;
  region.replaceChildren(...fresh.childNodes);
  region.dataset.state = fresh.dataset.state;
  const next = region.querySelector<HTMLElement>('.scrolling');
  if (next) next.scrollTop = wasAtEnd ? next.scrollHeight : top;
  if (hadFocus) next?.focus({ preventScroll: true });
}

/** Says whether anything has changed. */
async function refresh(): Promise<boolean> {
  const response = await fetch(location.href, { headers: { accept: 'text/html' } });
  if (!response.ok) return false;
  const fresh = regionsOf(new DOMParser().parseFromString(await response.text(), 'text/html'));
  const changed = regionsOf(document).flatMap((region, index) => {
    const other = fresh[index];
    return other && other.dataset.state !== region.dataset.state ? [[region, other] as const] : [];
  });
  for (const [region, other] of changed) replace(region, other);
  return changed.length > 0;
}

for (const log of document.querySelectorAll('[data-state] .scrolling')) log.scrollTop = log.scrollHeight;
for (let pause = QUICK_MS; document.querySelector('[data-running]'); ) {
  await new Promise((resolve) => setTimeout(resolve, pause));
  if (document.hidden) continue;
  pause = (await refresh().catch(() => false)) ? QUICK_MS : Math.min(pause * 1.15, SLOWEST_MS);
}

export {};
