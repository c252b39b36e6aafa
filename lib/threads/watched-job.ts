import { countProgressIn, noteProgress } from '../async/progress.js';
import * as bulkJobs from './bulk-jobs.js';

const jobs = { ...bulkJobs };

/** Runs a bulk job on its thread. The counter is above zero from then on, and rises as the job gets on. */
export default async function watchedJob(job: {
  name: keyof typeof jobs;
  input: never;
  counter: Int32Array;
}): Promise<unknown> {
  countProgressIn(job.counter);
  noteProgress();
  try {
    return await jobs[job.name](job.input);
  } finally {
    countProgressIn(undefined);
  }
}
