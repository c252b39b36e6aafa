import { z } from 'zod';
import { Uri } from '../../lib/datacite/values.js';
import { Count } from '../../lib/fields.js';
import { quote } from '../../lib/paths.js';

export class OaiError extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

const LISTING = { required: ['metadataPrefix'], optional: ['from', 'until', 'set'], resumes: true };

const VERBS = {
  Identify: { required: [], optional: [], resumes: false },
  ListMetadataFormats: { required: [], optional: ['identifier'], resumes: false },
  ListSets: { required: [], optional: [], resumes: true },
  GetRecord: { required: ['identifier', 'metadataPrefix'], optional: [], resumes: false },
  ListIdentifiers: LISTING,
  ListRecords: LISTING,
} satisfies Record<string, { required: string[]; optional: string[]; resumes: boolean }>;

export type Verb = keyof typeof VERBS;

/** Only what the response's schema allows, since a legal argument is echoed there. */
const FORMS: Record<string, (value: string) => boolean> = {
  identifier: (value) => /^[\w;/?:@&=+$,.!~*'()%#-]+$/.test(value) && Uri.safeParse(value).success,
  metadataPrefix: (value) => /^[\w.!~*'()-]+$/.test(value),
  set: (value) => /^[\w.!~*'()-]+(:[\w.!~*'()-]+)*$/.test(value),
  from: isDatestamp,
  until: isDatestamp,
  resumptionToken: Boolean,
};

function isDatestamp(value: string): boolean {
  const isTime = z.iso.datetime({ precision: 0 }).safeParse(value).success;
  return !value.startsWith('0000') && (isTime || z.iso.date().safeParse(value).success);
}

export interface OaiRequest
  extends Partial<Record<'identifier' | 'metadataPrefix' | 'from' | 'until' | 'set' | 'resumptionToken', string>> {
  verb: Verb;
}

export function readOaiRequest(given: URLSearchParams): OaiRequest {
  const [verb, ...moreVerbs] = given.getAll('verb');
  if (!verb || moreVerbs.length > 0 || !Object.hasOwn(VERBS, verb))
    throw new OaiError('badVerb', `Give one of the verbs ${Object.keys(VERBS).join(', ')}.`);
  const bad = (message: string): OaiError => new OaiError('badArgument', message);
  const { required, optional, resumes } = VERBS[verb as Verb];
  const isResumed = resumes && given.has('resumptionToken');
  const allowed: string[] = isResumed ? ['resumptionToken'] : [...required, ...optional];
  for (const [name, value] of given) {
    if (name === 'verb') continue;
    if (!allowed.includes(name))
      throw bad(`${isResumed ? 'A resumptionToken' : verb} does not go with ${quote(name)}.`);
    if (given.getAll(name).length > 1) throw bad(`${name} is repeated.`);
    if (!FORMS[name]?.(value)) throw bad(`${name} is malformed.`);
  }
  const missing = !isResumed && required.find((name) => !given.has(name));
  if (missing) throw bad(`${verb} needs ${missing}.`);
  const request = { ...Object.fromEntries(given), verb } as OaiRequest;
  const { from, until } = request;
  if (from && until && from.length !== until.length) throw bad('from and until differ in granularity.');
  if (from && until && from > until) throw bad('from is after until.');
  return request;
}

/** A token holds the whole request and the last key, so it needs no state here, never expires, and can be sent again. */
export interface Resumption {
  request: OaiRequest;
  after: string;
  cursor: number;
}

export function tokenFor({ request, after, cursor }: Resumption): string {
  return Buffer.from(JSON.stringify([`${new URLSearchParams({ ...request })}`, after, cursor])).toString('base64url');
}

const Token = z.tuple([z.string(), z.string().regex(/^[!-~]+$/), Count]);

export function resumptionOf(request: OaiRequest): Resumption {
  if (request.resumptionToken === undefined) return { request, after: '', cursor: 0 };
  try {
    const [query, after, cursor] = Token.parse(
      JSON.parse(Buffer.from(request.resumptionToken, 'base64url').toString()),
    );
    const first = readOaiRequest(new URLSearchParams(query));
    const fits =
      first.verb === request.verb && !first.resumptionToken && (first.verb === 'ListSets' || /^\d{1,15}$/.test(after));
    if (fits) return { request: first, after, cursor };
  } catch {
    // Refused below.
  }
  throw new OaiError('badResumptionToken', 'That is no resumptionToken of this list.');
}
