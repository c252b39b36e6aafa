// How files are named at the S3 door: s3://wharf/OBJECT[@N|:vN][~VIEW]/PATH.

import type { TreeChoice } from './objects.js';
import { DEFAULT_VIEW } from './trees.js';

export const S3_BUCKET = 'wharf';
/** Clients want one. A signature may name any. */
export const S3_REGION = 'us-east-1';

export interface NamedTree extends TreeChoice {
  object: string;
}

const TREE_NAME = /^([0-9a-z]{1,64})(?:@([1-9]\d{0,8})|:v([1-9]\d{0,8}))?(?:~(\w[\w.+-]*))?$/;

/** What stands before a key's first slash. */
export function nameOfTree({ object, version, snapshot, view }: NamedTree): string {
  const state = snapshot ? `:v${snapshot}` : version ? `@${version}` : '';
  return `${object}${state}${view ? `~${view}` : ''}`;
}

/**
 * Elsewhere a version without a view means the one that is released to the reader. Here it means the default view for
 * everyone, so that such a key cannot give two readers different bytes.
 */
export function treeNamed(name: string): NamedTree | undefined {
  const [, object, version, snapshot, view] = TREE_NAME.exec(name) ?? [];
  if (!object) return undefined;
  if (version) return { object, version: Number(version), view: view ?? DEFAULT_VIEW };
  return { object, snapshot: snapshot ? Number(snapshot) : undefined, view };
}

export function isPinned({ version, snapshot }: NamedTree): boolean {
  return Boolean(version ?? snapshot);
}

/** A tree's name, and the path in it, which is undefined without a slash. */
export function splitKey(key: string): [name: string, path?: string] {
  const slash = key.indexOf('/');
  return slash < 0 ? [key] : [key.slice(0, slash), key.slice(slash + 1)];
}
