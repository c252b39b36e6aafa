import type { NodeActivities, WorkerActivities } from '../activities/types.js';

type ActivityName = keyof (NodeActivities & WorkerActivities);

/** For the activities whose names do not say enough to an operator. */
const SUMMARIES: Partial<Record<ActivityName, string>> = {
  validateDeposit: 'Check the files that were sent',
  expireUnlessActive: 'End the deposit if nothing has been sent for too long',
  processDeposit: "Run the group's processors",
  archiveDeposit: 'Write the version to the archive',
  finishIngest: 'Start what rules ask for, and remove the staging area',
  prepareDownload: 'Make the files ready to fetch',
  scheduleTask: 'Reuse an earlier result, or queue for a node',
  prepareWorkspace: 'Unpack the app on the node',
  stageInputs: 'Fetch the inputs to the node',
  execute: 'Run the app',
  carryItems: 'Run the app for one item after another',
  returnOutput: 'Send the output to the archive',
  reservePids: 'Reserve PIDs at the registrar',
  recallCopies: 'Stop the downloads and tasks that have the files',
};

export function summaryOf(activity: string): string {
  const words = activity.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
  return SUMMARIES[activity as ActivityName] ?? words.charAt(0).toUpperCase() + words.slice(1);
}
