import { madeOnce } from '../../support/matrix.js';
import { must } from '../../support/people.js';

export const rows = {
  startVerification: { least: 'MANAGER', request: ({ object }) => ({ path: 'verifications', json: { object } }) },
  listProblems: {
    least: 'ADMINISTRATOR',
    request: madeOnce(async ({ stack, object }) => ({
      path: `verifications/${(await must(stack, 'POST', 'verifications', { object })).id}/problems`,
    })),
  },
  previewErasure: { least: 'MANAGER', request: ({ object }) => ({ path: `objects/${object}/erasure-preview` }) },
  startErasure: {
    least: 'MANAGER',
    request: async ({ object, newObject }, { admitted }) => ({
      path: `objects/${admitted ? await newObject() : object}/erasures`,
      json: { reason: 'Consent was withdrawn' },
    }),
  },
  listSchedules: { least: 'ADMINISTRATOR', request: () => ({ path: 'schedules' }) },
  runSchedule: { least: 'ADMINISTRATOR', request: () => ({ path: 'schedules/purge/run' }) },
  editSchedule: { least: 'ADMINISTRATOR', request: () => ({ path: 'schedules/purge', json: { paused: false } }) },
  getStorage: { least: 'ADMINISTRATOR', request: () => ({ path: 'storage' }) },
  listFlagged: { least: 'ADMINISTRATOR', request: () => ({ path: 'storage/flagged' }) },
  initialiseStore: {
    least: 'ADMINISTRATOR',
    request: () => ({ path: 'storage/initialise', json: { store: 'online' } }),
  },
};
