import { z } from 'zod';
import { Count, Id, Name, prose, Time, verbatim } from '../../lib/fields.js';
import { Attributes, AttributesChange } from './attributes.js';
import { parseRole, ROLES } from './roles.js';

export const UserName = z
  .string()
  .normalize()
  .regex(/^[\p{L}\p{N}][\p{L}\p{M}\p{N}._@+-]{0,199}$/u, 'must be letters, digits and . _ @ + -, without spaces');

const RoleName = z.enum(ROLES);

/** Also takes viewer, contributor and manager. */
export const RoleRequest = z.preprocess(
  (text) => (typeof text === 'string' ? (parseRole(text) ?? text) : text),
  RoleName,
);

const UnitAddress = Id.describe('ORGANISATION/UNIT.');

export const User = z
  .object({
    id: Id,
    name: z.string(),
    fullName: z.string().nullable(),
    email: z.string().nullable(),
    attributes: Attributes,
    maxRole: RoleName.describe('No role that they hold counts for more.'),
    unit: UnitAddress.describe('The home unit, where their personal deposits go.'),
    createdAt: Time,
  })
  .meta({ id: 'User' });
export type User = z.infer<typeof User>;

const profile = { fullName: prose(500), email: z.email().max(320) };

export const UserRequest = z.strictObject({
  name: UserName,
  fullName: profile.fullName.optional(),
  email: profile.email.optional(),
  maxRole: RoleRequest.default('MANAGER'),
  unit: UnitAddress.optional(),
});
export type UserRequest = z.input<typeof UserRequest>;

export const UserChange = z.strictObject({
  fullName: profile.fullName.nullish(),
  email: profile.email.nullish(),
  attributes: AttributesChange.optional(),
  maxRole: RoleRequest.optional(),
  unit: UnitAddress.optional(),
});
export type UserChange = z.input<typeof UserChange>;

export const Organisation = z
  .object({ id: Id, name: z.string(), title: z.string().nullable() })
  .meta({ id: 'Organisation' });
export type Organisation = z.infer<typeof Organisation>;

export const OrganisationRequest = z.strictObject({ name: Name, title: prose(500).optional() });
export type OrganisationRequest = z.input<typeof OrganisationRequest>;

export const Unit = z
  .object({
    id: Id,
    address: UnitAddress,
    title: z.string().nullable(),
    quota: Count.nullable().describe('In bytes; null for no limit.'),
    used: Count,
    storageRoot: z
      .string()
      .nullish()
      .describe("For administrators: the folder of its new objects, or null for the home's archive."),
  })
  .meta({ id: 'Unit' });
export type Unit = z.infer<typeof Unit>;

export const UnitChange = z.strictObject({
  title: prose(500).nullish(),
  quota: Count.nullish(),
  storageRoot: verbatim(250)
    .regex(/^\/\P{Cc}+$/u, 'must be an absolute path on the server')
    .nullish()
    .describe('An empty folder, or an OCFL storage root. Objects that the unit has already stay where they are.'),
});
export type UnitChange = z.input<typeof UnitChange>;

export const UnitRequest = UnitChange.extend({ organisation: Name, name: Name });
export type UnitRequest = z.input<typeof UnitRequest>;

export const UnitUser = z.object({ user: z.string(), admin: z.boolean() });
export type UnitUser = z.infer<typeof UnitUser>;

export const Group = z
  .object({
    id: Id,
    name: z.string(),
    description: z.string().nullable(),
    unit: UnitAddress.nullable(),
    personal: z.boolean(),
    role: RoleName.describe('Your effective role in it.'),
  })
  .meta({ id: 'Group' });
export type Group = z.infer<typeof Group>;

export const GroupRequest = z.strictObject({
  name: Name,
  description: prose(4000).optional(),
  unit: UnitAddress.optional().describe('By default your home unit.'),
});
export type GroupRequest = z.input<typeof GroupRequest>;

export const Member = z.object({ user: z.string(), role: RoleName });
export type Member = z.infer<typeof Member>;

export const Grants = z
  .object({
    object: Id,
    group: z.string().describe('The group that owns it.'),
    grants: z.array(z.object({ user: z.string().optional(), group: z.string().optional(), role: RoleName })),
  })
  .meta({ id: 'Grants' });
export type Grants = z.infer<typeof Grants>;

export const DeletedObject = z
  .object({ id: Id, title: z.string(), deletedAt: Time, purgeAt: Time })
  .meta({ id: 'DeletedObject' });
export type DeletedObject = z.infer<typeof DeletedObject>;
