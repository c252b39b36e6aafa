// Brings a page up to date, by fetching it again and replacing the regions whose state has changed.

function regionsOf(page: Document): HTMLElement[] {
  return [...page.querySelectorAll<HTMLElement>('[data-state]')];
}

function focusableIn(region: HTMLElement): HTMLElement[] {
  return [...region.querySelectorAll<HTMLElement>('a, .scrolling')];
}

function withHref(elements: HTMLElement[], href: string | null | undefined): HTMLElement[] {
  return elements.filter((element) => element.getAttribute('href') === href);
}

function replace(region: HTMLElement, fresh: HTMLElement): void {
  const old = region.querySelector('.scrolling');
  const [top, left] = [old?.scrollTop ?? 0, old?.scrollLeft ?? 0];
  const wasAtEnd = !old || top + old.clientHeight >= old.scrollHeight - 8;
  const focused = focusableIn(region).indexOf(document.activeElement as HTMLElement);
  const href = document.activeElement?.getAttribute('href');
  const twinsBefore = withHref(focusableIn(region).slice(0, focused), href).length;
  region.replaceChildren(...fresh.childNodes);
  region.dataset.state = fresh.dataset.state;
  const next = region.querySelector('.scrolling');
  // Only a log is followed as it grows.
  next?.scrollTo(left, wasAtEnd && next.querySelector('pre') ? next.scrollHeight : top);
  if (focused >= 0) withHref(focusableIn(region), href)[twinsBefore]?.focus({ preventScroll: true });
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
