// What the deposit page says about the files that are chosen.
import type { Destination, EarlierUpload } from './begun-uploads.js';
import { type Chosen, totalsOf } from './chosen-files.js';
import { countOf, formatBytes } from './quantities.js';
import type { Forecast } from './replacements.js';

const PATHS_LISTED = 8;
const REPLACED_LISTED = 5000;

export function element<Kind extends HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

export function control(name: string): HTMLInputElement | null {
  return element<HTMLFormElement>('deposit').elements.namedItem(name) as HTMLInputElement | null;
}

/** Without a text, the element is hidden. */
export function say(id: string, text: string | false | undefined): void {
  Object.assign(element(id), { textContent: text || '', hidden: !text });
}

function list(id: string, paths: string[], most: number): void {
  const lines = paths.slice(0, most);
  if (paths.length > most) lines.push(`and ${(paths.length - most).toLocaleString('en')} more`);
  element(id).replaceChildren(
    ...lines.map((textContent) => Object.assign(document.createElement('li'), { textContent })),
  );
}

export function showEntries(entries: Chosen[], enclosure: string | undefined): void {
  const { files, bytes } = totalsOf(entries);
  const source = enclosure ? `, from the folder “${enclosure}”` : '';
  element('summary').textContent = `${countOf(files, 'file')}, ${formatBytes(bytes)}${source}`;
  list(
    'paths',
    entries.flatMap(({ path, file }) => (file ? [path] : [])),
    PATHS_LISTED,
  );
}

function cautionsOf({ namesakes, erased, isFolderNew, isNested }: Forecast, folder: string | undefined): string[] {
  const quoted = (paths: string[]): string[] => paths.slice(0, PATHS_LISTED).map((path) => `“${path}”`);
  return [
    namesakes.length > 0 &&
      `This goes to the top, and does not replace ${quoted(namesakes).join(' or ')}. To replace a file, open its folder and add it there.`,
    erased.length > 0 &&
      `What was called ${quoted(erased).join(' or ')} has been erased from the object. See that this is not the same data.`,
    isFolderNew && `The object has no folder “${folder}” now, so this would make it anew. Has it been renamed?`,
    isNested && `This makes a folder of the same name inside “${folder}”. To replace its files, add them one level up.`,
  ].filter((caution) => caution !== false);
}

export function showForecast(forecast: Forecast | undefined, { object, unpack, folder }: Destination): void {
  const { added = 0, same = 0, unsure = 0, replaced = [], clash } = forecast ?? {};
  const effects = [
    added > 0 && `${countOf(added, 'file')} will be added.`,
    same > 0 && `${countOf(same, 'file')} ${same === 1 ? 'is' : 'are'} there already, with the same content.`,
    unpack
      ? 'What the packages hold shows only once they are unpacked. A file in them replaces one with the same path.'
      : replaced.length === 0 && 'Nothing will be replaced.',
  ];

  say('effects', forecast && !clash && effects.filter(Boolean).join(' '));
  say('cautions', forecast && cautionsOf(forecast, folder).join(' '));
  element('replacing').hidden = replaced.length === 0 || Boolean(clash);
  const doubt = unsure > 0 ? `, of which ${unsure.toLocaleString('en')} may turn out to be the same` : '';
  say('replaced-count', `${countOf(replaced.length, 'file')} will be replaced${doubt}.`);
  list('replaced', replaced, REPLACED_LISTED);
  element('not-carrying-on').hidden = Boolean(object) || !document.querySelector('#unfinished [data-ingest]');
  const [has, chosen] = clash?.isFolder ? ['folder', 'file'] : ['file', 'folder'];
  say(
    'clash',
    clash && `The object has a ${has} “${clash.path}”, so no ${chosen} can go there. Rename or remove one of the two.`,
  );
}

/** `title` is that of the object that it adds to, where the page itself names none. */
export function showEarlier(earlier: EarlierUpload | undefined, title: string | undefined): void {
  const { object, view, folder } = earlier?.destination ?? {};
  const within = [folder && `, into “${folder}”`, view && `, in the view ${view}`].filter(Boolean).join('');
  const aim =
    object && !control('object') ? `. It adds them to ${title ? `“${title}”` : `object ${object}`}${within}` : '';

  element('carrying-on').hidden = !earlier || earlier.isCommitted;
  element('carrying-on-text').textContent = `Carry on with the unfinished upload of these files${aim}.`;
  // An object shows by itself which files it has already.
  element('repeating').hidden = !earlier?.isCommitted || Boolean(control('object'));
  element<HTMLAnchorElement>('repeated').href = `/operations/${earlier?.ingest}`;
}

/** What an upload was begun with cannot be changed while it is carried on. */
export function fixChoices(destination: Destination | undefined): void {
  for (const name of ['group', 'message', 'unpack'] as const) {
    const field = control(name);
    if (!field) continue;
    field.disabled = Boolean(destination);
    if (!destination) continue;
    if (name === 'unpack') field.checked = destination.unpack;
    else field.value = destination[name] ?? '';
  }
  for (const part of document.querySelectorAll<HTMLElement>('.of-new-object'))
    part.hidden = Boolean(destination?.object);
}
