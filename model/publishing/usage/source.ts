// Where the lines of "Use this data" read from, and as whom.
import { encodePath, joinPath, nameOf } from '../../../lib/paths.js';
import { nameOfTree, S3_BUCKET } from '../../objects/s3-keys.js';
import { DEFAULT_VIEW } from '../../objects/trees.js';
import { type ObjectFacts, withUrls } from '../shown-object.js';

export interface Source {
  /** A user's secrets come from the environment. A reviewer's is in the address, and counts only at the REST API. */
  reader: 'anyone' | 'user' | 'reviewer';
  server: string;
  object: string;
  /** Pinned, as S3 and the command name it. */
  tree: string;
  /** The REST address of a file or folder. */
  urlOf(path: string, format?: string): string;
}

/** `review` is the secret of the reviewer link that the reader has come by. */
export function sourceOf(facts: ObjectFacts, server: string, isOpen: boolean, review?: string): Source {
  const { snapshot, tree } = facts;
  const state = snapshot ? { snapshot: snapshot.number } : { version: tree.version };
  const view = tree.view === (snapshot?.view ?? DEFAULT_VIEW) ? undefined : tree.view;
  const chosen = snapshot ? { snapshot: `${snapshot.number}` } : { version: `${tree.version}` };
  const { urlOf } = withUrls({ ...facts, chosen }, isOpen ? undefined : review);
  return {
    reader: isOpen ? 'anyone' : review ? 'reviewer' : 'user',
    server,
    object: tree.object,
    tree: nameOfTree({ object: tree.object, ...state, view }),
    // Without a view, a version means the one that the link was made for, which need not be the default.
    urlOf: (path, format) =>
      urlOf(joinPath('content', encodePath(path)), { view: review && !snapshot ? tree.view : view, format }),
  };
}

export function s3PathOf({ tree }: Source, path: string): string {
  return joinPath(S3_BUCKET, tree, path);
}

/** A depositor chooses the name, so it must not be one like .bashrc, nor anything that a program takes for more than a name. */
export function localNameOf(path: string): string {
  return nameOf(path).replace(/^[.-]|[^\p{L}\p{M}\p{N}._-]/gu, '_');
}

/** Where a folder is copied to, so that the copies of several make one tree. */
export function localFolderOf({ object }: Source, folder: string): string {
  return [object, ...(folder ? folder.split('/').map(localNameOf) : [])].join('/');
}
