import type { Operation } from '../../model/operations/operations.js';
import { BegunUploads, type Destination, type EarlierUpload, isSamePlace } from './begun-uploads.js';
import { type Chosen, dropped, picked, totalsOf, withoutEnclosure } from './chosen-files.js';
import { Connection, onlyOnce, queryOf, Refusal } from './connection.js';
import { control, element, fixChoices, say, showEarlier, showEntries, showForecast } from './deposit-view.js';
import { followLastDeposit, forgetLastDeposit, goToDeposit } from './last-deposit.js';
import { countOf, formatBytes } from './quantities.js';
import { onReturn, refresh } from './regions.js';
import { type Forecast, forecastOf } from './replacements.js';
import { Uploader } from './upload.js';

const PACKAGE = /^[^/]+\.(zip|tar|tgz|tar\.gz)$/i;

const form = element<HTMLFormElement>('deposit');
const [start, stop, clear] = [
  element<HTMLButtonElement>('start'),
  element<HTMLButtonElement>('stop'),
  element<HTMLButtonElement>('clear'),
];
const [zone, status, bar] = [element('zone'), element('status'), element<HTMLProgressElement>('bar')];
const carryOn = element<HTMLInputElement>('carry-on');

const begun = new BegunUploads(form.dataset.user ?? '');
const chosen = new Map<string, Chosen>();
/** What the page has said of the chosen files. The button does that, and nothing else. */
let shown: { earlier?: EarlierUpload; forecast?: Forecast } = {};
let reviewing: AbortController | undefined;
let sending: AbortController | undefined;
let isAway = false;

function connect(signal: AbortSignal): Connection {
  const onAway = (away: boolean): void => {
    isAway = away;
    if (!sending) say('waiting', away && 'The connection is lost. The files are looked at when it is back.');
  };
  return new Connection(form.dataset.token ?? '', onAway, signal);
}

function carriedOn(): EarlierUpload | undefined {
  return shown.earlier?.isCommitted === false && carryOn.checked ? shown.earlier : undefined;
}

function typedDestination(): Destination {
  const text = (name: string): string | undefined => control(name)?.value.trim() || undefined;
  return {
    object: text('object'),
    view: text('view'),
    folder: form.dataset.folder ? decodeURIComponent(form.dataset.folder) : undefined,
    group: text('group'),
    unpack: !element('packages').hidden && Boolean(control('unpack')?.checked),
    message: text('message'),
  };
}

/** In an object that exists a folder keeps its name, or its files would replace those beside it. */
function entriesFor({ object, folder }: Destination): { entries: Chosen[]; folder?: string } {
  const all = [...chosen.values()];
  if (!object) return withoutEnclosure(all);
  return { entries: folder ? all.map(({ path, file }) => ({ path: `${folder}/${path}`, file })) : all };
}

function findEarlier(connection: Connection): Promise<EarlierUpload | undefined> {
  return begun.find(connection, [...chosen.values()], typedDestination());
}

function showFailure(error: unknown): void {
  say('fault', error instanceof Error ? error.message : String(error));
}

async function lookAtChoice(signal: AbortSignal): Promise<void> {
  const connection = connect(signal);
  const earlier = await findEarlier(connection);
  signal.throwIfAborted();
  // Other files with the same names must not go to another place unasked.
  if (
    earlier &&
    (earlier.ingest !== shown.earlier?.ingest || earlier.hasSameContents !== shown.earlier.hasSameContents)
  )
    carryOn.checked = earlier.hasSameContents || isSamePlace(earlier.destination, typedDestination());
  shown = { earlier };
  fixChoices(carriedOn()?.destination);
  showEarlier(earlier, undefined);

  const { entries, folder } = entriesFor(carriedOn()?.destination ?? typedDestination());
  element('packages').hidden = !entries.some(({ path }) => PACKAGE.test(path));
  const destination = carriedOn()?.destination ?? typedDestination();
  const unpacked = entries.filter(({ path }) => !(destination.unpack && PACKAGE.test(path)));
  showEntries(entries, folder);
  showForecast(undefined, destination);
  element('choice').hidden = chosen.size === 0;
  if (entries.length === 0) return;

  if (destination.object) say('effects', 'Looking at what they would replace…');
  const forecast = destination.object ? await forecastOf(connection, destination, unpacked) : undefined;
  signal.throwIfAborted();
  shown.forecast = forecast;
  showForecast(forecast, destination);
  showEarlier(earlier, forecast?.title);
  if (!element('repeating').hidden) start.textContent = 'Deposit them again';
  else if (start.textContent !== 'Carry on' || !carriedOn()) start.textContent = 'Deposit';
  start.disabled = Boolean(forecast?.clash);
}

/** Says what depositing the chosen files would do. Until it has, they cannot be deposited. */
async function review(): Promise<void> {
  if (sending) return;
  reviewing?.abort();
  reviewing = new AbortController();
  const { signal } = reviewing;
  start.disabled = true;
  await lookAtChoice(signal).catch((error) => signal.aborted || showFailure(error));
}

function isSameFile(one: File | undefined, other: File | undefined): boolean {
  return one?.size === other?.size && one?.lastModified === other?.lastModified;
}

async function choose(more: AsyncIterable<Chosen> | Chosen[]): Promise<void> {
  if (sending) return;
  say('fault', '');
  forgetLastDeposit();
  reviewing?.abort();
  start.disabled = true;
  const found: Chosen[] = [];
  try {
    for await (const entry of more)
      if (found.push(entry) % 500 === 0)
        status.textContent = `Looking through the folder: ${found.length.toLocaleString('en')} so far`;
    const clash = found.find(({ path, file }) => chosen.has(path) && !isSameFile(chosen.get(path)?.file, file));
    if (clash)
      say(
        'fault',
        `Another “${clash.path}” is chosen already, so none of that was added. Choose the folders that they are in, or press Clear first.`,
      );
    else for (const entry of found) chosen.set(entry.path, entry);
  } catch {
    say(
      'fault',
      `Something after “${found.at(-1)?.path ?? ''}” cannot be read, so none of that was added. Is it a broken link, or not yours to read?`,
    );
  }
  status.textContent = '';
  await review();
}

function requestFor(destination: Destination): object {
  const { object, view, group, unpack, message } = destination;
  const { entries, folder } = entriesFor(destination);
  const request = { group, unpack, defaultTitle: folder, expected: totalsOf(entries) };
  if (!object) return request;
  // Opening a bag would move its files from the paths that were shown to the top.
  const bag = unpack ? undefined : false;
  return { ...request, object, view, message, bag, base: shown.forecast?.version, onlyIfChanged: true };
}

async function openIngest(connection: Connection, destination: Destination): Promise<string> {
  const known = carriedOn()?.ingest;
  let ingest = await connection.send<Operation>(
    known
      ? { path: `operations/${known}` }
      : { method: 'POST', path: 'ingests', json: requestFor(destination), headers: onlyOnce() },
  );
  begun.remember(ingest.id, destination, [...chosen.values()]);

  while (ingest.waitingFor) {
    status.textContent = `Waiting for ${ingest.waitingFor}.`;
    ingest = await connection.send({ path: `operations/${ingest.id}?wait=3` });
  }
  return ingest.id;
}

async function upload(connection: Connection, id: string, entries: Chosen[]): Promise<void> {
  const expected = totalsOf(entries);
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
}

/** Undefined where nothing was sent, because what the page has said no longer holds. */
async function deposit(connection: Connection): Promise<{ ingest: string; destination: Destination } | undefined> {
  // Another tab may have begun, finished or discarded an upload of these files.
  const earlier = await findEarlier(connection);
  const isNewlyCommitted = (found?: EarlierUpload): boolean =>
    Boolean(found?.isCommitted) && !(shown.earlier?.isCommitted && shown.earlier.ingest === found?.ingest);
  if (isNewlyCommitted(earlier)) return earlier;
  if (earlier?.ingest !== shown.earlier?.ingest) return undefined;

  const destination = carriedOn()?.destination ?? typedDestination();
  // An erasure makes no version, so the ingest's base would not show it.
  if (shown.forecast && (await forecastOf(connection, destination, [])).erasures !== shown.forecast.erasures)
    return undefined;
  const ingest = await openIngest(connection, destination);
  try {
    await upload(connection, ingest, entriesFor(destination).entries);
  } catch (error) {
    if (!(error instanceof Refusal && isNewlyCommitted(await findEarlier(connection)))) throw error;
  }
  return { ingest, destination };
}

function setSending(controller: AbortController | undefined): void {
  sending = controller;
  element<HTMLFieldSetElement>('choosing').inert = Boolean(controller);
  element('progress').hidden = stop.hidden = !controller;
  start.hidden = Boolean(controller);
  (controller ? stop : start).focus();
}

/** Back shows this page as it is left, so it is first made ready for other files. */
async function leaveFor(ingest: string, destination: Destination): Promise<void> {
  chosen.clear();
  await review();
  form.reset();
  start.textContent = 'Deposit';
  goToDeposit(ingest, destination);
}

form.addEventListener('submit', async (event) => {
  event.preventDefault();
  if (sending) return;
  const controller = new AbortController();
  say('fault', '');
  setSending(controller);

  try {
    const done = await deposit(connect(controller.signal));
    setSending(undefined);
    status.textContent = done
      ? ''
      : 'Something has changed elsewhere, so nothing was sent. Look again, and then go on.';
    if (!done) return await review();
    await leaveFor(done.ingest, done.destination);
  } catch (error) {
    const wasPaused = controller.signal.aborted;
    controller.abort();
    setSending(undefined);
    start.textContent = 'Carry on';
    status.textContent = wasPaused ? 'Paused. What has arrived is kept.' : '';
    if (!wasPaused) showFailure(error);
    await review();
    start.focus();
  }
});

stop.addEventListener('click', () => sending?.abort());
clear.addEventListener('click', () => {
  chosen.clear();
  void review();
});
for (const tick of [carryOn, control('unpack')]) tick?.addEventListener('change', review);

// Only this browser knows which folder an upload was going to.
element('unfinished').addEventListener('click', ({ target }) => {
  if (!(target instanceof HTMLAnchorElement)) return;
  const { object, view, folder } = begun.destinationOf(target.dataset.ingest ?? '') ?? {};
  if (object) target.search = queryOf({ object, view, folder });
});

for (const input of form.querySelectorAll<HTMLInputElement>('input[type="file"]')) {
  input.addEventListener('change', async () => {
    if (input.files) await choose(picked(input.files));
    input.value = '';
  });
}
// On the whole page, since a drop that misses the zone would have the browser open the file.
for (const type of ['dragenter', 'dragover']) {
  addEventListener(type, (event) => {
    event.preventDefault();
    zone.classList.add('over');
  });
}
addEventListener('dragleave', () => zone.classList.remove('over'));
addEventListener('drop', (event) => {
  event.preventDefault();
  zone.classList.remove('over');
  if (event.dataTransfer) void choose(dropped(event.dataTransfer));
});
addEventListener('beforeunload', (event) => sending && event.preventDefault());
onReturn(() =>
  Promise.all([refresh(), followLastDeposit(connect(new AbortController().signal)), chosen.size > 0 && review()]),
);
form.hidden = false;
