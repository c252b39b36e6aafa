import type { Api } from '../api.js';
import { pick } from './common.js';

export function storageMethods(api: Api) {
  return {
    ...pick(api, 'listProblems', 'listFlagged', 'listSchedules', 'runSchedule'),
    verify: api.startVerification,
    getStatus: api.getStorage,
    pauseSchedule: (name: string, paused: boolean) => api.editSchedule(name, { paused }),
    initialise: (store: string) => api.initialiseStore({ store }),
  };
}
