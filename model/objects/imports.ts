import { z } from 'zod';
import { Id, Sha256, verbatim } from '../../lib/fields.js';

export const ImportedVersion = z
  .strictObject({
    id: verbatim(1000).min(1).describe("The object's OCFL id in the other system."),
    version: z
      .string()
      .regex(/^v\d{1,30}$/, 'must be like v1 or v001')
      .describe("The version's name there."),
    created: verbatim(100).min(1).describe('As it was written there.'),
    message: verbatim(100_000).optional(),
    user: z.strictObject({ name: verbatim(4000), address: verbatim(4000).optional() }).optional(),
    fingerprint: Sha256.describe('Of the fields above and the files. A second import knows the version by it.'),
  })
  .meta({ id: 'ImportedVersion' });
export type ImportedVersion = z.infer<typeof ImportedVersion>;

export const ImportedObject = z
  .object({ object: Id, fingerprint: Sha256.describe('Of its first version.') })
  .meta({ id: 'ImportedObject' });
export type ImportedObject = z.infer<typeof ImportedObject>;
