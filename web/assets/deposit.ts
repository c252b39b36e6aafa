import type { Operation } from '../../model/operations/operations.js';
import { type Chosen, dropped, picked, withoutEnclosure } from './chosen-files.js';
import { Connection, onlyOnce, Refusal } from './connection.js';
import { countOf, formatBytes } from './quantities.js';
import { Uploader } from './upload.js';

const PATHS_LISTED = 8;

function element<Kind extends HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

const form = element<HTMLFormElement>('deposit');
const [start, stop, clear] = [
  element<HTMLButtonElement>('start'),
  element<HTMLButtonElement>('stop'),
  element<HTMLButtonElement>('clear'),
];
const [zone, summary, status, fault] = [element('zone'), element('summary'), element('status'), element('fault')];
const bar = element<HTMLProgressElement>('bar');
const chosen = new Map<string, Chosen>();
let sending: AbortController | undefined;

function totalsOf(entries: Chosen[]): { files: number; bytes: number } {
  const files = entries.flatMap(({ file }) => file ?? []);
  return { files: files.length, bytes: files.reduce((sum, { size }) => sum + size, 0) };
}

/** In an object that exists a folder keeps its name, or its files would replace those at the top. */
function toDeposit(): { entries: Chosen[]; folder?: string } {
  const all = [...chosen.values()];
  return form.elements.namedItem('object') ? { entries: all } : withoutEnclosure(all);
}

function showFault(message: string): void {
  Object.assign(fault, { textContent: message, hidden: !message });
}

function showChoice(): void {
  const { entries, folder } = toDeposit();
  const { files, bytes } = totalsOf(entries);
  const paths = entries
    .filter(({ file }) => file)
    .slice(0, PATHS_LISTED)
    .map(({ path }) => path);
  if (files > paths.length) paths.push(`and ${(files - paths.length).toLocaleString('en')} more`);
  summary.textContent =
    chosen.size > 0
      ? `${countOf(files, 'file')}, ${formatBytes(bytes)}${folder ? `, from the folder “${folder}”` : ''}`
      : '';
  element('paths').replaceChildren(
    ...paths.map((textContent) => Object.assign(document.createElement('li'), { textContent })),
  );
  element('packages').hidden = !entries.some(({ path }) => /^[^/]+\.(zip|tar|tgz|tar\.gz)$/i.test(path));
  element('choice').hidden = chosen.size === 0;
  start.disabled = entries.length === 0;
}

function isSameFile(one: File | undefined, other: File | undefined): boolean {
  return one?.size === other?.size && one?.lastModified === other?.lastModified;
}

async function choose(more: AsyncIterable<Chosen> | Chosen[]): Promise<void> {
  if (sending) return;
  showFault('');
  start.disabled = true;
  const found: Chosen[] = [];
  try {
    for await (const entry of more)
      if (found.push(entry) % 500 === 0)
        status.textContent = `Looking through the folder: ${found.length.toLocaleString('en')} so far`;
    const clash = found.find(({ path, file }) => chosen.has(path) && !isSameFile(chosen.get(path)?.file, file));
    if (clash)
      showFault(
        `Another “${clash.path}” is chosen already, so none of that was added. Choose the folders that they are in, or press Clear first.`,
      );
    else for (const entry of found) chosen.set(entry.path, entry);
  } catch {
    showFault(
      `Something after “${found.at(-1)?.path ?? ''}” cannot be read, so none of that was added. Is it a broken link, or not yours to read?`,
    );
  }
  status.textContent = '';
  showChoice();
}

/** The same paths, sent to the same place, carry on in the ingest that was begun for them, also after a reload. */
function keyOf(request: object): string {
  let hash = 0;
  for (const path of [...chosen.keys()].sort())
    for (const letter of `${path}\0`) hash = (hash * 31 + (letter.codePointAt(0) ?? 0)) % (2 ** 47 - 115);
  const { expected, ...place } = request as Record<string, unknown>;
  return `wharf-ingest ${form.dataset.user} ${JSON.stringify([place, chosen.size, hash])}`;
}

async function openIngest(connection: Connection, key: string, request: object): Promise<Operation> {
  const known = localStorage.getItem(key);
  const earlier =
    known &&
    (await connection
      .send<Operation>({ path: `operations/${known}` })
      .catch((error) => (error instanceof Refusal ? undefined : Promise.reject(error))));
  let ingest =
    earlier && !earlier.done && !earlier.committed
      ? earlier
      : await connection.send<Operation>({ method: 'POST', path: 'ingests', json: request, headers: onlyOnce() });
  localStorage.setItem(key, ingest.id);
  while (ingest.waitingFor) {
    status.textContent = `Waiting for ${ingest.waitingFor}.`;
    ingest = await connection.send({ path: `operations/${ingest.id}?wait=3` });
  }
  return ingest;
}

async function deposit(signal: AbortSignal): Promise<string> {
  const { entries, folder } = toDeposit();
  const [expected, fields] = [totalsOf(entries), new FormData(form)];
  const field = (name: string): string | undefined => String(fields.get(name) ?? '').trim() || undefined;
  const unpack = !element('packages').hidden && fields.has('unpack');
  const request = {
    object: field('object'),
    group: field('group'),
    unpack,
    // Opening a bag would move its files from the paths that were shown to the top.
    bag: field('object') && !unpack ? false : undefined,
    defaultTitle: folder,
    expected,
  };
  let isAway = false;
  const connection = new Connection(
    form.dataset.token ?? '',
    (away) => {
      isAway = away;
    },
    signal,
  );
  const key = keyOf(request);
  const { id } = await openIngest(connection, key, request);
  const uploader = new Uploader(connection, id, form.dataset.tus === 'true');
  const showing = setInterval(() => {
    const { files, bytes } = uploader.sent;
    bar.value = (bytes + files) / Math.max(1, expected.bytes + expected.files);
    element('figures').textContent =
      `${files.toLocaleString('en')} of ${countOf(expected.files, 'file')}, ${formatBytes(bytes)} of ${formatBytes(expected.bytes)}`;
    const text = isAway
      ? 'The connection is lost. The upload carries on by itself when it is back.'
      : 'Uploading. Keep this page open.';
    if (status.textContent !== text) status.textContent = text;
  }, 200);
  try {
    await uploader.send(entries);
    await connection.send({ method: 'POST', path: `ingests/${id}/commit`, json: { expected } });
  } finally {
    clearInterval(showing);
  }
  localStorage.removeItem(key);
  return id;
}

function setSending(controller: AbortController | undefined): void {
  sending = controller;
  element<HTMLFieldSetElement>('choosing').inert = Boolean(controller);
  element('progress').hidden = stop.hidden = !controller;
  start.hidden = Boolean(controller);
  (controller ? stop : start).focus();
}

form.addEventListener('submit', async (event) => {
  event.preventDefault();
  const controller = new AbortController();
  showFault('');
  setSending(controller);
  try {
    const id = await deposit(controller.signal);
    sending = undefined;
    location.assign(`/operations/${id}`);
  } catch (error) {
    const wasPaused = controller.signal.aborted;
    controller.abort();
    setSending(undefined);
    start.textContent = 'Carry on';
    status.textContent = wasPaused ? 'Paused. What has arrived is kept.' : '';
    if (!wasPaused) showFault(error instanceof Error ? error.message : String(error));
  }
});
stop.addEventListener('click', () => sending?.abort());
clear.addEventListener('click', () => {
  chosen.clear();
  showChoice();
});
for (const input of form.querySelectorAll<HTMLInputElement>('input[type="file"]')) {
  input.addEventListener('change', async () => {
    if (input.files) await choose(picked(input.files));
    input.value = '';
  });
}
// On the whole page, since a drop that misses the zone would have the browser open the file.
addEventListener('dragover', (event) => {
  event.preventDefault();
  zone.classList.add('over');
});
addEventListener('dragleave', () => zone.classList.remove('over'));
addEventListener('drop', (event) => {
  event.preventDefault();
  zone.classList.remove('over');
  if (event.dataTransfer) void choose(dropped(event.dataTransfer));
});
addEventListener('beforeunload', (event) => sending && event.preventDefault());
form.hidden = false;
