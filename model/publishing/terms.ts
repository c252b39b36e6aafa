// Which terms a publication has, and how they differ from those that its objects remember. Times are ISO texts in UTC.
import { WharfError } from '../../lib/errors.js';
import type { Outcome, Warning } from '../operations/operations.js';
import { USERS, WORLD } from '../people/roles.js';
import type { PublicationItem, PublicationPlan, ReleaseTerms } from './plans.js';
import type { ReleaseAudience, Remark, Terms } from './publications.js';

const LONG_PAST = new Date(0).toISOString();

/** The codes of the warnings that announce one. */
const CHANGES_OF_TERMS = ['wider-audience', 'shorter-embargo', 'other-license'] as const;

export function isChangeOfTerms(code: string): boolean {
  return CHANGES_OF_TERMS.some((change) => change === code);
}

/** A publication that has ended early has changed no terms, unless it is a collection's and came as far as a member. */
export function warningsOfStopped({ warnings, outcome }: { warnings: Warning[]; outcome: Outcome }): Warning[] {
  if (!outcome.membersReleased) return warnings.filter(({ code }) => !isChangeOfTerms(code));
  const message = 'Some of its members were published before it stopped, and stay so. Retry to publish the rest.';
  return [{ code: 'members-published', message }, ...warnings];
}

interface AskedTerms {
  audience?: ReleaseAudience;
  /** Null ends one. */
  embargo?: string | null;
}

/** The embargo, unless it has passed. */
export function running(embargo: string | undefined): string | undefined {
  return embargo && new Date(embargo) > new Date() ? embargo : undefined;
}

/** Whether the first keeps files closed for longer than the second. */
export function outlasts(embargo: string | undefined, other: string | undefined): boolean {
  return (running(embargo) ?? '') > (other ?? '');
}

export function longerOf(embargo: string | undefined, other: string | undefined): string | undefined {
  return outlasts(embargo, other) ? embargo : other;
}

/** A day alone where the time is its start. */
export function formatEmbargo(embargo: string): string {
  return embargo.replace('T00:00:00.000Z', '');
}

/** Undefined where the snapshot stays private. */
export function termsOf({ audience, embargo }: PublicationPlan, item: PublicationItem): ReleaseTerms | undefined {
  return audience ? (item.terms ?? { audience, embargo, license: item.license }) : undefined;
}

/** What is not asked for is remembered. A mistyped year must not open anything. */
export function termsAsAsked(asked: AskedTerms, former: Terms): ReleaseTerms {
  if (asked.embargo && !former.embargo && !running(asked.embargo))
    throw new WharfError('invalid-request', 'embargo: has passed, so the files would be open at once.');
  return {
    audience: asked.audience ?? former.audience ?? WORLD,
    embargo: asked.embargo === null ? former.embargo && LONG_PAST : (asked.embargo ?? former.embargo),
  };
}

/** A member gets its collection's terms, but keeps stricter ones of its own. Only an embargo that they share is shortened. */
export function termsOfMember(
  former: Terms,
  collection: { terms: ReleaseTerms; former: Terms },
  mayWiden: boolean,
): ReleaseTerms {
  const { audience, embargo } = collection.terms;
  return {
    audience: former.audience === USERS && !mayWiden ? USERS : audience,
    embargo: former.embargo === collection.former.embargo ? embargo : longerOf(former.embargo, embargo),
  };
}

/** Such as "for users of this repository only, under embargo until 2027-06-30". Empty where nothing is held back. */
export function describeLimits({ audience, embargo }: Terms): string {
  const until = running(embargo);
  const limits = [
    audience === USERS && 'for users of this repository only',
    until && `under embargo until ${formatEmbargo(until)}`,
  ];
  return limits.filter(Boolean).join(', ');
}

/** Those of the messages, by code, that apply. */
export function asRemarks(object: string, messages: Record<string, string | false | undefined>): Remark[] {
  return Object.entries(messages).flatMap(([code, message]) => (message ? [{ object, code, message }] : []));
}

/** Where an item is to be released on looser terms than it remembers, or under another licence. */
export function changesOfTerms(
  plan: PublicationPlan,
  { object, terms, formerTerms: former, formerLicense }: PublicationItem,
): Remark[] {
  if (!terms || !former) return [];
  const changes = `This changes the terms of object ${object}:`;
  const why = plan.opensByDefault ? ' That is what publishing it again without an audience does.' : '';
  const until = running(terms.embargo);
  const replaced = [former.license, formerLicense].find((license) => license && license !== terms.license);
  return asRemarks(object, {
    'wider-audience':
      former.audience === USERS &&
      terms.audience === WORLD &&
      `${changes} it was for users of this repository only, and opens to everyone.${why}`,
    'shorter-embargo':
      former.embargo &&
      outlasts(former.embargo, terms.embargo) &&
      `${changes} its files were under embargo until ${formatEmbargo(former.embargo)}, and open ${until ? `on ${formatEmbargo(until)}` : 'at once'}.`,
    'other-license':
      replaced && terms.license && `${changes} its licence was ${replaced}, and becomes ${terms.license}.`,
  } satisfies Record<(typeof CHANGES_OF_TERMS)[number], unknown>);
}

/** What is remembered and so not as a first publication would have it. A member speaks only of what sets it apart. */
function keptTerms(plan: PublicationPlan, item: PublicationItem): Remark[] {
  const { object, terms, formerTerms: former, license, formerLicense } = item;
  if (!terms || !former) return [];
  const isTop = object === plan.object;
  const isKept = (term: 'audience' | 'embargo'): boolean =>
    terms[term] === former[term] && (isTop || terms[term] !== plan[term]);
  const kept = [
    describeLimits({
      audience: isKept('audience') ? terms.audience : undefined,
      embargo: isKept('embargo') ? terms.embargo : undefined,
    }),
    isTop && license && license === former.license && license !== formerLicense && `licensed as ${license}`,
  ].filter(Boolean);
  const message = `Object ${object} keeps ${isTop ? 'its terms' : 'terms of its own'}: ${kept.join(', ')}.`;
  return asRemarks(object, { 'terms-kept': kept.length > 0 && message });
}

/** Changes come first, since an operation keeps only so many warnings. */
export function remarksOnTerms(plan: PublicationPlan): Remark[] {
  const items = plan.items.toReversed();
  return [...items.flatMap((item) => changesOfTerms(plan, item)), ...items.flatMap((item) => keptTerms(plan, item))];
}
