// What keeps a node's cache right while no task runs: it drops what was erased or purged, and yields room.

import { setTimeout as sleep } from 'node:timers/promises';
import { isEmbedded } from '../../../core/settings/service.js';
import { oneAtATime } from '../../../lib/async/deadline.js';
import { systemCode } from '../../../lib/errors.js';
import { unlessMissing } from '../../../lib/files/files.js';
import { type CacheAdvice, type CacheReport, ORIGINS_AT_ONCE } from '../../../model/tasks/input-cache.js';
import type { NodeContext } from '../node-context.js';
import type { InputCache } from './input-cache.js';
import type { OriginList } from './origins.js';

const FIRST_PAUSE_MS = 2000;

type Report = (report: Partial<CacheReport>) => Promise<CacheAdvice>;

/** All that came from an object goes, since the server keeps no digest of what it has erased. */
async function dropOutdated(cache: InputCache, report: Report): Promise<void> {
  const outdatedLists: string[] = [];
  async function ask(lists: OriginList[]): Promise<void> {
    if (lists.length === 0) return;
    const { outdated } = await report({ origins: lists.map(({ object, erasures }) => ({ object, erasures })) });
    const keys = new Set(outdated.map(({ object, erasures }) => `${object}.${erasures}`));
    for (const { name, object, erasures } of lists) if (keys.has(`${object}.${erasures}`)) outdatedLists.push(name);
  }
  const lists: OriginList[] = [];
  for await (const list of cache.origins.lists()) if (lists.push(list) === ORIGINS_AT_ONCE) await ask(lists.splice(0));
  await ask(lists);
  await cache.inTurn(async () => {
    for (const name of outdatedLists) await unlessMissing(cache.origins.recall(name));
  });
}

async function dropAll(cache: InputCache): Promise<void> {
  await cache.inTurn(async () => {
    for await (const { name } of cache.origins.lists()) await unlessMissing(cache.origins.recall(name));
  });
}

class Tender {
  #advice: CacheAdvice | undefined;
  #cleared: string | undefined;
  #isRefused = false;

  constructor(
    private readonly node: NodeContext,
    private readonly cache: InputCache,
  ) {}

  readonly #report: Report = async (told) => {
    this.#advice = await this.node.client.api.reportCache(this.node.name, told);
    this.#isRefused = false;
    return this.#advice;
  };

  async #followRemovals(): Promise<void> {
    if (this.#isRefused && this.cache.files.held === 0) return;
    try {
      for (;;) {
        const { removals } = await this.#report({ cleared: this.#cleared });
        if (removals === this.#cleared) return;
        await dropOutdated(this.cache, this.#report);
        this.#cleared = removals;
      }
    } catch (error) {
      if (systemCode(error) !== 'unauthenticated') throw error;
      // Its environment may have been removed, and then it will never hear of an erasure again.
      this.#isRefused = true;
      await dropAll(this.cache);
    }
  }

  async run(): Promise<void> {
    const follow = oneAtATime(() =>
      this.#followRemovals().catch((error) => {
        // The check-in tells of a server that is away.
        const level = systemCode(error) === 'unavailable' ? 'debug' : 'warn';
        this.node.log[level]({ err: error }, 'Could not learn which cached inputs have to go');
      }),
    );
    while (tenders.get(this.cache) === this) {
      // Not awaited, since the disk can fill up while the server is away.
      void follow();
      await sleep(this.#advice?.againMs ?? FIRST_PAUSE_MS, undefined, { ref: false });
      // Only the nodes of `wharf up` are known to share the server's disk.
      if (this.cache.files.held > 0) await this.cache.makeRoom(isEmbedded() ? (this.#advice?.roomWanted ?? 0) : 0);
    }
  }
}

const tenders = new WeakMap<InputCache, Tender>();

/** Goes on until it is called again for that cache, with another token. It does not keep the process alive. */
export function keepTending(node: NodeContext, cache: InputCache): void {
  const tender = new Tender(node, cache);
  tenders.set(cache, tender);
  void tender.run();
}
