import { expect, test } from 'vitest';
import { inRoundsUntil } from '../../lib/async/rounds.js';

test('a step that fails or hangs keeps no other from its turn, and is not begun again while it hangs', async () => {
  const stopping = new AbortController();
  const [turns, failures] = [{ hangs: [], sound: 0 }, new Set()];
  let goOn;
  const steps = {
    fails: () => Promise.reject(new Error('refused')),
    hangs(turn) {
      turns.hangs.push(turn);
      return new Promise((resolve) => {
        goOn = resolve;
      });
    },
    sound: async () => turns.sound++,
  };
  const pace = { pauseMs: 1, turnMs: 10, patienceMs: 50 };
  const rounds = inRoundsUntil(stopping.signal, pace, steps, (error, name) =>
    failures.add(`${name}: ${error.code ?? error.message}`),
  );
  await expect.poll(() => [...failures]).toEqual(['fails: refused', 'hangs: stalled']);
  const { sound } = turns;
  await expect.poll(() => turns.sound).toBeGreaterThan(sound + 2);
  expect(turns.hangs).toEqual([0]);
  goOn();
  await expect.poll(() => turns.hangs).toEqual([0, 1]);
  stopping.abort();
  await rounds;
});
