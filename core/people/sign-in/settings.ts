import { z } from 'zod';
import { atLeast, parseRole } from '../../../model/people/roles.js';
import { duration, parseSettings } from '../../settings/settings.js';

const count = (fallback: number) => z.coerce.number().int().min(1).max(1_000_000).default(fallback);

const CENTURY_MS = 36_525 * 24 * 3600_000;
const period = (fallback: string) => duration(fallback).refine((ms) => ms <= CENTURY_MS, 'must be at most 100 years');

function isSafeIssuer(issuer: string): boolean {
  if (!URL.canParse(issuer)) return false;
  const { protocol, hostname } = new URL(issuer);
  return protocol === 'https:' || (protocol === 'http:' && /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname));
}

const MappedRole = z.string().transform((text, context) => {
  const role = parseRole(text);
  if (role && atLeast(role, 'GUEST') && role !== 'ADMINISTRATOR') return role;
  context.addIssue('must be GUEST, MEMBER, MANAGER or CURATOR');
  return z.NEVER;
});

/** For each value of the groups claim, the role that it gives in each of some groups. */
const GroupMapping = z.record(z.string(), z.record(z.string(), MappedRole));
export type GroupMapping = z.infer<typeof GroupMapping>;

const Json = z.string().transform((text, context): unknown => {
  try {
    return JSON.parse(text.trim());
  } catch {
    context.addIssue('must be JSON like {"claim value": {"group": "MEMBER"}}');
    return z.NEVER;
  }
});

const Environment = z
  .object({
    WHARF_TOKEN_TTL: period('90d'),
    WHARF_TOKEN_MAX_TTL: period('365d'),
    WHARF_SIGN_IN_TTL: period('12h'),
    WHARF_PASSWORD_MIN_LENGTH: count(12),
    WHARF_SIGN_IN_WINDOW: period('15m'),
    WHARF_SIGN_IN_FAILURES_PER_NAME: count(10),
    WHARF_SIGN_IN_FAILURES_PER_ADDRESS: count(100),
    WHARF_CLIENT_ADDRESS_HEADER: z
      .string()
      .regex(/^[\w-]+$/, "must be a header's name")
      .optional(),
    WHARF_OIDC_ISSUER: z.string().refine(isSafeIssuer, 'must be an https address, or http on loopback').optional(),
    WHARF_OIDC_CLIENT_ID: z.string().default(''),
    WHARF_OIDC_CLIENT_SECRET: z.string().optional(),
    WHARF_OIDC_SCOPES: z.string().default('profile email'),
    WHARF_OIDC_NAME_CLAIM: z.string().default('preferred_username'),
    WHARF_OIDC_GROUPS_CLAIM: z.string().default('groups'),
    WHARF_OIDC_GROUPS: Json.pipe(GroupMapping).default({}),
  })
  .refine((values) => !values.WHARF_OIDC_ISSUER === !values.WHARF_OIDC_CLIENT_ID, {
    error: 'WHARF_OIDC_ISSUER and WHARF_OIDC_CLIENT_ID must be set together',
  });

export function readSignInSettings() {
  const values = parseSettings(Environment);
  const { WHARF_TOKEN_MAX_TTL: maxTokenMs, WHARF_OIDC_ISSUER: issuer } = values;
  const oidc = {
    clientId: values.WHARF_OIDC_CLIENT_ID,
    clientSecret: values.WHARF_OIDC_CLIENT_SECRET,
    scopes: [...new Set(['openid', ...(values.WHARF_OIDC_SCOPES.match(/[^\s,]+/g) ?? [])])],
    nameClaim: values.WHARF_OIDC_NAME_CLAIM,
    groupsClaim: values.WHARF_OIDC_GROUPS_CLAIM,
    groups: values.WHARF_OIDC_GROUPS,
  };
  return {
    maxTokenMs,
    tokenMs: Math.min(values.WHARF_TOKEN_TTL, maxTokenMs),
    signInMs: Math.min(values.WHARF_SIGN_IN_TTL, maxTokenMs),
    minPasswordLength: values.WHARF_PASSWORD_MIN_LENGTH,
    throttle: {
      windowMs: values.WHARF_SIGN_IN_WINDOW,
      perName: values.WHARF_SIGN_IN_FAILURES_PER_NAME,
      perAddress: values.WHARF_SIGN_IN_FAILURES_PER_ADDRESS,
    },
    addressHeader: values.WHARF_CLIENT_ADDRESS_HEADER,
    oidc: issuer ? { issuer, ...oidc } : undefined,
  };
}

export type SignInSettings = ReturnType<typeof readSignInSettings>;
export type OidcSettings = NonNullable<SignInSettings['oidc']>;
