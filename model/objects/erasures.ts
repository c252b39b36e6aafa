/** A salted digest of a path, and the last version in which that path is erased. */
export type ErasedName = [digest: string, lastVersion: number];
