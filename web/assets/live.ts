// Keeps a page about operations up to date.
import { onReturn, refresh } from './regions.js';

const QUICK_MS = 700;
const SLOWEST_MS = 15_000;

let isFollowing = false;

async function follow(): Promise<void> {
  if (isFollowing) return;
  isFollowing = true;
  for (let pause = QUICK_MS; document.querySelector('[data-running]'); ) {
    await new Promise((resolve) => setTimeout(resolve, pause));
    if (document.hidden) continue;
    pause = (await refresh().catch(() => false)) ? QUICK_MS : Math.min(pause * 1.15, SLOWEST_MS);
  }
  isFollowing = false;
}

for (const log of document.querySelectorAll('[data-state] .scrolling:has(pre)')) log.scrollTop = log.scrollHeight;
onReturn(() => refresh().then(follow));
void follow();
