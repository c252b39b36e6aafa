import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { changeIn, fallIn, noteProgress, tracked, untilGivenUp, unwatched, watched } from '../../lib/async/progress.js';

const MINUTE = 60_000;
const never = () => new Promise(() => undefined);

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

/** Whether work is told to stop within so many minutes, where it may rest for ten. */
async function isStopped(minutes, work) {
  let given;
  watched(10 * MINUTE, new AbortController().signal, (signal) => {
    given = signal;
    return work(signal);
  }).catch(() => undefined);
  await vi.advanceTimersByTimeAsync(minutes * MINUTE);
  return given.aborted;
}

test.for([
  ['checks its signal', (signal) => setInterval(() => signal.throwIfAborted(), 9 * MINUTE)],
  ['waits for its turn', () => tracked(never())],
  ['has a measure that changes', () => tracked(never(), changeIn(Date.now))],
  [
    'has less and less left',
    () =>
      tracked(
        never(),
        fallIn(() => -Date.now()),
      ),
  ],
])('leaves alone work that %s', async ([, begin]) => {
  expect(await isStopped(60, (signal) => Promise.all([begin(signal), never()]))).toBe(false);
});

test.for([
  ['is silent', never],
  ['reports only outside its watch', () => unwatched(noteProgress)],
  [
    'has a measure that stands still',
    () =>
      tracked(
        never(),
        changeIn(() => 1),
      ),
  ],
  [
    'has an amount left that only wavers',
    () =>
      tracked(
        never(),
        fallIn(() => Date.now() % 12_000),
      ),
  ],
  ['has a probe that hangs too', () => tracked(never(), never)],
])('stops work that %s, and not early', async ([, begin]) => {
  const work = () => Promise.all([begin(), never()]);
  expect([await isStopped(9, work), await isStopped(11, work)]).toEqual([false, true]);
});

test('leaves behind cancelled work that hangs, and frees those who wait for it', async () => {
  let turn;
  const outcome = watched(60 * MINUTE, AbortSignal.abort(), () => {
    turn = untilGivenUp(never());
    return never();
  }).catch(({ code }) => code);
  await vi.advanceTimersByTimeAsync(2 * MINUTE);
  expect([await outcome, await turn]).toEqual(['stalled', undefined]);
});
