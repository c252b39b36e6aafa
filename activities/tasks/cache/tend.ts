// What keeps a node's cache right while no task runs: it drops what was erased or purged, and yields room.

import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isEmbedded } from '../../../core/settings/service.js';
import { readSettings } from '../../../core/settings/settings.js';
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

/** It never ends, and does not keep the process alive. */
export async function keepTending({ client, workspaces, log }: NodeContext, cache: InputCache): Promise<never> {
  let [name, cleared]: (string | undefined)[] = [readSettings().node.name];
  let advice: CacheAdvice | undefined;
  const report: Report = async (told) => {
    name ??= await readFile(join(workspaces, '.node'), 'utf8');
    advice = await client.api.reportCache(name, told);
    return advice;
  };
  async function followRemovals(): Promise<void> {
    for (let { removals } = await report({ cleared }); removals !== cleared; { removals } = await report({ cleared })) {
      await dropOutdated(cache, report);
      cleared = removals;
    }
  }
  const follow = oneAtATime(() =>
    followRemovals().catch((error) => {
      // The check-in tells of a server that is away.
      const level = systemCode(error) === 'unavailable' ? 'debug' : 'warn';
      log[level]({ err: error }, 'Could not learn which cached inputs have to go');
    }),
  );
  for (;;) {
    // Not awaited, since the disk can fill up while the server is away.
    void follow();
    await sleep(advice?.againMs ?? FIRST_PAUSE_MS, undefined, { ref: false });
    // Only the node of `wharf up` is known to share the server's disk.
    await cache.makeRoom(isEmbedded() ? (advice?.roomWanted ?? 0) : 0);
  }
}
