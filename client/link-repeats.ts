import { WharfError } from '../lib/errors.js';
import { LIMITS } from '../lib/limits.js';
import { quote } from '../lib/paths.js';
import { countOf } from '../lib/quantities.js';
import type { Warning } from '../model/operations/operations.js';

/** The one warning of a scan that leaves nothing out. */
export const LINK_REPEATS = 'link-repeats';

const ADVICE = 'Remove some of the links, or pack the folder as a tar file, which keeps them as links.';

interface Visits {
  times: number;
  firstPath: string;
  /** The first link that has led straight here. */
  link?: string;
}

/** Bounds what links add to a walk. Folders that each have two links to the next would double it at every level. */
export class LinkRepeats {
  readonly #folders = new Map<string, Visits>();
  #entries = 0;

  /** Returns how often the walk has now been in the folder. */
  enter(id: string, path: string, byLink: boolean): number {
    const visits = this.#folders.get(id) ?? { times: 0, firstPath: path };
    this.#folders.set(id, visits);
    if (byLink) visits.link ??= path;
    if (++visits.times <= LIMITS.waysIntoFolder) return visits.times;
    const often = `more than ${countOf(LIMITS.waysIntoFolder, 'time')}`;
    throw new WharfError('limit-exceeded', `Links lead into the folder ${quote(visits.firstPath)} ${often}. ${ADVICE}`);
  }

  /** Counts the entries of a folder that the walk has been in before. */
  repeat(entries: number, path: string): void {
    this.#entries += entries;
    if (this.#entries <= LIMITS.filesInView) return;
    const added = `more than ${countOf(LIMITS.filesInView, 'name')}, the last in ${quote(path)}`;
    throw new WharfError('limit-exceeded', `Links to folders repeat ${added}. ${ADVICE}`);
  }

  *warnings(): Generator<Warning> {
    for (const { times, link } of this.#folders.values()) {
      if (times === 1 || link === undefined) continue;
      const message = `It links to a folder that is in the tree ${times} times. Each is kept as a copy.`;
      yield { code: LINK_REPEATS, message, path: link };
    }
  }
}
