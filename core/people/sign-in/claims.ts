import { z } from 'zod';
import { prose } from '../../../lib/fields.js';
import { atLeast, type Role } from '../../../model/people/roles.js';
import type { GroupMapping } from './settings.js';

export type Claims = Record<string, unknown>;

/** Leaves room for a suffix within the longest user name. */
const MAX_NAME_LENGTH = 100;

/** A claim's texts. A name with dots that is no claim itself is taken as a path into one. */
export function valuesOf(claims: Claims, name: string): string[] {
  const value =
    claims[name] ?? name.split('.').reduce<unknown>((outer, key) => (outer as Claims | undefined)?.[key], claims);
  return [value].flat().filter((each) => typeof each === 'string');
}

/** What a new user is to be called. The name is always a valid one, but may be taken. */
export function profileOf(claims: Claims, nameClaim: string): { name: string; fullName?: string; email?: string } {
  const [wanted = ''] = valuesOf(claims, nameClaim);
  const allowed = wanted
    .normalize('NFC')
    .replace(/[^\p{L}\p{M}\p{N}._@+-]+/gu, '-')
    .replace(/^[^\p{L}\p{N}]+/u, '');
  return {
    name: [...allowed].slice(0, MAX_NAME_LENGTH).join('') || 'user',
    fullName: prose(200).safeParse(claims.name).data,
    email: claims.email_verified === false ? undefined : z.email().max(254).safeParse(claims.email).data,
  };
}

/** Each group and role that some of the values give. */
export function mappedRoles(values: string[], mapping: GroupMapping): [group: string, role: Role][] {
  return Object.entries(mapping).flatMap(([value, roles]) => (values.includes(value) ? Object.entries(roles) : []));
}

export function higherRole(one: Role | undefined, other: Role): Role {
  return one && atLeast(one, other) ? one : other;
}
