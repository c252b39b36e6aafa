// Keeps the parts of a form in step with its app and its search, without losing what has been typed elsewhere.

const SEARCH_DELAY_MS = 200;

/** Gives a function that fetches a part as it would be for a field's value. An answer that is overtaken is dropped. */
function follower(field: HTMLInputElement | HTMLSelectElement, use: (fresh: Element, address: URL) => void) {
  let asking = new AbortController();
  return async (value: string): Promise<void> => {
    asking.abort();
    asking = new AbortController();
    const address = new URL(location.href);
    address.searchParams.set(field.name, value);
    const response = await fetch(address, { signal: asking.signal, headers: { accept: 'text/html' } });
    const page = new DOMParser().parseFromString(await response.text(), 'text/html');
    const fresh = page.querySelector(`[data-follows="${field.name}"]`);
    if (fresh) use(fresh, address);
  };
}

function followApp(menu: HTMLSelectElement, part: Element): void {
  const show = follower(menu, (fresh, address) => {
    part.replaceChildren(...fresh.childNodes);
    history.replaceState(null, '', address);
    menu.form?.setAttribute('action', address.pathname + address.search);
  });
  // If this fails, the server notices that the fields are another app's.
  menu.addEventListener('change', () => void show(menu.value).catch(() => undefined));
}

function followSearch(box: HTMLInputElement, part: Element): void {
  const show = follower(box, (fresh) => {
    const ticked = [...part.querySelectorAll<HTMLInputElement>('input:checked')];
    for (const tick of fresh.querySelectorAll('input'))
      if (ticked.some(({ name, value }) => name === tick.name && value === tick.value)) tick.closest('label')?.remove();
      else tick.checked = false;
    part.replaceChildren(...ticked.flatMap((tick) => tick.closest('label') ?? []), ...fresh.childNodes);
  });
  let timer: ReturnType<typeof setTimeout>;
  function searchSoon(): void {
    clearTimeout(timer);
    timer = setTimeout(() => void show(box.value).catch(() => undefined), SEARCH_DELAY_MS);
  }
  box.addEventListener('input', searchSoon);
  box.addEventListener('keydown', (event) => {
    if (event.key !== 'Enter') return;
    event.preventDefault();
    searchSoon();
  });
  // Enter presses a form's first button, which is now to be Run.
  box.form?.querySelector('button[value="find"]')?.remove();
}

for (const part of document.querySelectorAll<HTMLElement>('[data-follows]')) {
  const field = part.closest('form')?.elements.namedItem(part.dataset.follows ?? '');
  if (field instanceof HTMLSelectElement) followApp(field, part);
  if (field instanceof HTMLInputElement) followSearch(field, part);
}

export {};
