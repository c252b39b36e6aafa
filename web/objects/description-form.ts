// Reads the description form, and keeps whatever of the metadata it does not show.
import { WharfError } from '../../lib/errors.js';
import { ORCID_SITE, Orcid } from '../../lib/orcid.js';
import type { Metadata, MetadataPatch } from '../../model/objects/metadata.js';
import type { FormValues } from '../kit/visit.js';
import { orcidOf } from './frame.js';

export type Creator = Metadata['creators'][number];

const MOST_CREATORS = 10_100;

/** A field of one line would drop a line break, and join the words around it. */
export function oneLine(text: string | undefined): string | undefined {
  return text?.replace(/\s*[\r\n]\s*/g, ' ');
}

/** The stored text, where the typed one is just how the form has shown it. */
function keeping(stored: (string | undefined)[], typed: string): string {
  return stored.find((text) => oneLine(text) === typed) ?? typed;
}

/** Whom a row is about: the creator of that name or ORCID iD, or else the row's own, if only the name was corrected. */
function creatorMeant(
  form: FormValues,
  index: number,
  present: Creator[],
  row: { name: string; orcid?: string; affiliation?: string },
): Creator | undefined {
  const own = present[index];
  const known =
    oneLine(own?.name) === row.name
      ? own
      : present.find((one) => oneLine(one.name) === row.name || (row.orcid && orcidOf(one) === row.orcid));
  if (known || !own) return known;
  const hasMoved = Array.from({ length: rowsOf(form) }, (_, at) => form.text(`creators.${at}.name`)).includes(
    oneLine(own.name) ?? '',
  );
  return !hasMoved && orcidOf(own) === row.orcid && oneLine(own.affiliation?.[0]?.name) === row.affiliation
    ? own
    : undefined;
}

/** What the form does not show of a creator stays, as long as the part that it belongs to is unchanged. */
function creatorFrom(form: FormValues, index: number, present: Creator[]): Creator[] {
  const [name, typedOrcid, affiliation] = ['name', 'orcid', 'affiliation'].map((part) =>
    form.optional(`creators.${index}.${part}`),
  );
  if (!name && (typedOrcid || affiliation))
    throw new WharfError(
      'invalid-request',
      `creators.${index}.name: must be given. To remove a creator, clear the whole row.`,
    );
  if (!name) return [];
  const { data: orcid, error } = Orcid.optional().safeParse(typedOrcid);
  if (error) throw new WharfError('invalid-request', `creators.${index}.orcid: ${error.issues[0]?.message}.`);
  const meant = creatorMeant(form, index, present, { name, orcid, affiliation }) ?? { name };
  const { givenName, familyName, ...renamed } = { ...meant, name };
  const {
    nameIdentifiers = [],
    affiliation: [first, ...others] = [],
    ...rest
  } = oneLine(meant.name) === name ? meant : renamed;
  const identifiers =
    orcid === orcidOf({ name, nameIdentifiers })
      ? nameIdentifiers
      : [
          ...nameIdentifiers.filter((one) => !orcidOf({ name, nameIdentifiers: [one] })),
          ...(orcid ? [{ nameIdentifier: orcid, nameIdentifierScheme: 'ORCID', schemeUri: ORCID_SITE }] : []),
        ];
  const affiliations = [
    ...(affiliation ? [first && oneLine(first.name) === affiliation ? first : { name: affiliation }] : []),
    ...others,
  ];
  return [
    {
      ...rest,
      ...(identifiers.length > 0 && { nameIdentifiers: identifiers }),
      ...(affiliations.length > 0 && { affiliation: affiliations }),
    },
  ];
}

export function rowsOf(form: FormValues): number {
  return Math.min(form.number('rows') ?? 0, MOST_CREATORS);
}

export function patchOf(form: FormValues, present: Metadata): MetadataPatch {
  const general = form.optional('resourceType');
  return {
    title: keeping([present.title], form.text('title')),
    creators: Array.from({ length: rowsOf(form) }, (_, index) => creatorFrom(form, index, present.creators)).flat(),
    description: form.optional('description') ?? null,
    keywords: form.lines('keywords').map((typed) => keeping(present.keywords ?? [], typed)),
    license: form.optional('license') ?? null,
    language: form.optional('language') ?? null,
    types: general
      ? { ...present.types, resourceTypeGeneral: general as NonNullable<Metadata['types']>['resourceTypeGeneral'] }
      : null,
  };
}
