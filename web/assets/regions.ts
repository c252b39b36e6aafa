// Brings a page up to date, by fetching it again and replacing the regions whose state has changed.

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
export async function refresh(): Promise<boolean> {
  // While Back loads a page, a browser answers from its cache whatever it can, however old.
  const response = await fetch(location.href, { cache: 'reload', headers: { accept: 'text/html' } });
  if (!response.ok) return false;
  const fresh = regionsOf(new DOMParser().parseFromString(await response.text(), 'text/html'));
  const changed = regionsOf(document).flatMap((region, index) => {
    const other = fresh[index];
    return other && other.dataset.state !== region.dataset.state ? [[region, other] as const] : [];
  });
  for (const [region, other] of changed) replace(region, other);
  return changed.length > 0;
}

/** Back and Forward show a page as it was left, or as it was first fetched, and another tab may have outdated it too. */
export function onReturn(update: () => Promise<unknown>): void {
  const run = (): void => void update().catch(() => undefined);
  const [navigation] = performance.getEntriesByType('navigation') as PerformanceNavigationTiming[];
  if (navigation?.type === 'back_forward') run();
  addEventListener('pageshow', ({ persisted }) => persisted && run());
  document.addEventListener('visibilitychange', () => document.hidden || run());
}
