import { probeBubblewrap } from '../../activities/tasks/handlers/sandbox/bubblewrap.js';
import type { Catalog } from '../../core/db/connection.js';
import type { Settings } from '../../core/settings/settings.js';
import { listEnvironments } from '../../core/tasks/environments.js';
import { SANDBOX_ENVIRONMENT } from '../../model/tasks/environments.js';
import { examine, type Finding, ok, warning } from './finding.js';

const ADD = `wharf environment add ${SANDBOX_ENVIRONMENT} --handler sandbox`;

/** Never a failure, since an installation can do without. With no running one, only this machine is looked at. */
export function checkSandbox(running?: {
  catalog: Catalog;
  settings: Settings;
  isEmbedded?: boolean;
}): Promise<Finding[]> {
  return examine('sandbox', 'See to PostgreSQL first.', async () => {
    const all = running ? await listEnvironments(running.catalog, running.settings) : [];
    const sandboxes = all.filter(({ handler }) => handler === 'sandbox');
    const served = sandboxes.find(({ nodes }) => nodes.some(({ live }) => live));
    if (served) return ok(`Anyone's app can run in the environment ${served.name}.`);
    const lack = 'No environment has the handler sandbox, so an app without an image needs an administrator.';
    if (running && !running.isEmbedded)
      return sandboxes.length > 0
        ? []
        : warning(lack, `Install bubblewrap on a node's machine, run "${ADD}", and start a node for it.`);
    const found = await probeBubblewrap();
    if ('problem' in found)
      return sandboxes.length > 0
        ? warning(found.problem, found.remedy)
        : warning(running ? `${found.problem} ${lack}` : found.problem, `${found.remedy} Then run: ${ADD}`);
    if (!running) return ok(`bubblewrap works. A home that has no sandbox yet gets one with: ${ADD}`);
    return sandboxes.length > 0 ? [] : warning(lack, `bubblewrap works here. Run: ${ADD}`);
  });
}
