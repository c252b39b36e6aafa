/** In ascending order. */
export const ROLES = [
  'NO_ACCESS',
  'MEMBERSHIP_REQUESTED',
  'GUEST',
  'MEMBER',
  'MANAGER',
  'CURATOR',
  'ADMINISTRATOR',
] as const;

export type Role = (typeof ROLES)[number];

export function atLeast(role: Role, needed: Role): boolean {
  return ROLES.indexOf(role) >= ROLES.indexOf(needed);
}

export interface UserPrincipal {
  type: 'user';
  id: string;
  name: string;
  maxRole: Role;
  personalGroupId: string;
  readOnly: boolean;
}

export interface NodePrincipal {
  type: 'node';
  environment: string;
}

/** Whoever makes a request. */
export type Principal =
  UserPrincipal | NodePrincipal | { type: 'anonymous' /** The id of a reviewer link. */; link?: string };

export function isAdministrator(principal: Principal): boolean {
  return principal.type === 'user' && principal.maxRole === 'ADMINISTRATOR';
}

export function isReviewer(principal: Principal): boolean {
  return principal.type === 'anonymous' && Boolean(principal.link);
}

/** The group of all users. Each counts as a MEMBER of it. */
export const USERS = 'USERS';
/** Everyone. It is no group, since only publication grants it. */
export const WORLD = 'WORLD';
/** The id of the unit that a catalog starts with. */
export const DEFAULT_UNIT = 'default';

const ALIASES: Record<string, Role> = { VIEWER: 'GUEST', CONTRIBUTOR: 'MEMBER' };

/** Reads a role in any case, or one of its plain names. */
export function parseRole(text: string): Role | undefined {
  const name = text.toUpperCase();
  return ROLES.find((role) => role === (ALIASES[name] ?? name));
}
