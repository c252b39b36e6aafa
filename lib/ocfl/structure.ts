// What objects and storage roots have in common.
import { quote } from '../paths.js';
import { entriesOf, type Listing, reportLink, smallText } from './disk.js';
import { SPEC_VERSIONS } from './read-inventory.js';
import type { Report } from './report.js';

export const EXTENSIONS = 'extensions';

const REGISTERED_EXTENSIONS = new Set([
  'initial',
  '0001-digest-algorithms',
  '0002-flat-direct-storage-layout',
  '0003-hash-and-id-n-tuple-storage-layout',
  '0004-hashed-n-tuple-storage-layout',
  '0005-mutable-head',
  '0006-flat-omit-prefix-storage-layout',
  '0007-n-tuple-omit-prefix-storage-layout',
  '0008-schema-registry',
  '0009-digest-algorithms',
  '0010-differential-n-tuple-omit-prefix-storage-layout',
  '0011-direct-clean-path-layout',
  '0012-hash-and-no-prefix-id-n-tuple-storage-layout',
]);

const RULES = {
  object: {
    prefix: 'ocfl_object_',
    none: 'E003',
    several: 'E003',
    name: 'E006',
    text: 'E007',
    file: 'E067',
    unregistered: 'W013',
  },
  root: {
    prefix: 'ocfl_',
    none: 'E069',
    several: 'E076',
    name: 'E079',
    text: 'E080',
    file: 'E112',
    unregistered: 'W016',
  },
};

/** Returns the version of OCFL that the folder declares. */
export function checkDeclaration(
  folder: string,
  listing: Listing,
  of: keyof typeof RULES,
  report: Report,
): string | undefined {
  const { prefix, ...codes } = RULES[of];
  const names = [...listing].flatMap(([name, kind]) => (name.startsWith('0=') && kind === 'file' ? [name] : []));
  if (names.length === 0) report.add(codes.none, '', `It has no declaration, such as 0=${prefix}1.1.`);
  if (names.length > 1) report.add(codes.several, '', `It has several declarations: ${names.map(quote).join(', ')}.`);
  let declared: string | undefined;
  for (const name of names) {
    const version = SPEC_VERSIONS.find((one) => name === `0=${prefix}${one}`);
    if (!version) report.add(codes.name, name, `Its name must be 0=${prefix}1.1 or 0=${prefix}1.0.`);
    else if (smallText(`${folder}/${name}`) !== `${prefix}${version}\n`)
      report.add(codes.text, name, `It must hold "${prefix}${version}" and a line feed.`);
    declared = version ?? declared;
  }
  return declared;
}

/** What an extension keeps in its folder is its own affair. */
export function checkExtensions(folder: string, of: keyof typeof RULES, report: Report): void {
  for (const [name, kind] of entriesOf(`${folder}/${EXTENSIONS}`)) {
    const path = `${EXTENSIONS}/${name}`;
    // Datawharf builds versions there when its root is on a disk of its own.
    const isKnown = REGISTERED_EXTENSIONS.has(name) || (of === 'root' && name === 'datawharf-pending');
    if (kind === 'link') reportLink(report, path);
    else if (kind !== 'folder') report.add(RULES[of].file, path, 'Only folders may lie here.');
    else if (!isKnown) report.add(RULES[of].unregistered, path, 'It should have the name of a registered extension.');
  }
}
