import { type BigIntStats, lstatSync } from 'node:fs';

const MOST_SEALS = 50_000;

type Seal = Pick<BigIntStats, 'ino' | 'size' | 'mtimeNs' | 'ctimeNs'> & { isLent: boolean };

function stateOf(file: string): Seal | undefined {
  const stats = lstatSync(file, { bigint: true, throwIfNoEntry: false });
  if (!stats) return undefined;
  const { ino, size, mtimeNs, ctimeNs, nlink } = stats;
  return { ino, size, mtimeNs, ctimeNs, isLent: nlink > 1n };
}

/** Any change moves a file's ctime, but so does the end of each workspace that has a link to it. */
function fits(seal: Seal, now: Seal | undefined): now is Seal {
  if (now?.ino !== seal.ino || now.size !== seal.size || now.mtimeNs !== seal.mtimeNs) return false;
  return seal.isLent || now.ctimeNs === seal.ctimeNs;
}

/**
 * Tells that a large file is as it was when its digest was last checked, without reading it. Seals are in memory alone:
 * none outlasts a crash or a loss of power, and no app can forge one.
 */
export class Seals {
  readonly #seals = new Map<string, Seal>();

  holds(file: string): boolean {
    const seal = this.#seals.get(file);
    return seal !== undefined && fits(seal, stateOf(file));
  }

  set(file: string): void {
    this.#seals.delete(file);
    const seal = stateOf(file);
    if (seal) this.#seals.set(file, seal);
    const [oldest] = this.#seals.keys();
    if (oldest && this.#seals.size > MOST_SEALS) this.#seals.delete(oldest);
  }

  delete(file: string): void {
    this.#seals.delete(file);
  }

  /** Call it when a workspace has gone, so that the ctimes of the files that it had count again. */
  tighten(): void {
    for (const [file, seal] of this.#seals) {
      if (!seal.isLent) continue;
      const now = stateOf(file);
      if (fits(seal, now)) this.#seals.set(file, now);
      else this.#seals.delete(file);
    }
  }
}
