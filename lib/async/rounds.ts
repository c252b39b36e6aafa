import { pauseFor, within } from './deadline.js';
import { watched } from './progress.js';

/** `turn` counts the times that it has run before. */
export type Step = (turn: number, signal: AbortSignal) => Promise<unknown>;

/** A step that does nothing once it has succeeded. */
export function untilDone(step: Step): Step {
  let isDone = false;
  return async (turn, signal) => {
    if (!isDone) await step(turn, signal);
    isDone = true;
  };
}

interface Pace {
  /** Between two rounds. */
  pauseMs: number;
  /** How long a step keeps the next one waiting. */
  turnMs: number;
  /** How long a step may make no progress. */
  patienceMs: number;
}

/**
 * Runs the steps in order, round after round. None keeps the others from their turn by failing or by taking long. It is
 * not begun again before it has ended, since each call that hangs on a disk keeps one of the process's few threads.
 */
export async function inRoundsUntil(
  signal: AbortSignal,
  { pauseMs, turnMs, patienceMs }: Pace,
  steps: Record<string, Step>,
  onFailure: (error: unknown, name: string) => void,
): Promise<void> {
  const states = Object.entries(steps).map(([name, step]) => ({ name, step, turns: 0, isBusy: false }));
  while (!signal.aborted) {
    for (const state of states) {
      if (state.isBusy || signal.aborted) continue;
      state.isBusy = true;
      const running = watched(patienceMs, signal, async (stop) => {
        try {
          await state.step(state.turns++, stop);
        } finally {
          state.isBusy = false;
        }
      }).catch((error) => signal.aborted || onFailure(error, state.name));
      await within(turnMs, running).catch(() => undefined);
    }
    await pauseFor(pauseMs, signal);
  }
}
