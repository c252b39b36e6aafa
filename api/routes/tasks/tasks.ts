import { recordReport } from '../../../core/tasks/nodes.js';
import { startTask } from '../../../core/tasks/submit.js';
import { appendLog, endOfLog, readLog } from '../../../core/tasks/task-logs.js';
import { batchOf, membersOf, partsToRead } from '../../../core/transfers/partial-output/parts.js';
import { receivePartialOutput } from '../../../core/transfers/partial-output/receive.js';
import { PACKAGE_TYPES } from '../../../lib/packages/formats.js';
import { writeTar } from '../../../lib/packages/tar.js';
import { writeZip } from '../../../lib/packages/zip-writer.js';
import type { taskRoutes } from '../../../model/routes/tasks/tasks.js';
import { BATCH_MEDIA_TYPE } from '../../../model/transfers/transfers.js';
import { operationAt, present, presentCreated } from '../../operations.js';
import { bodyOf, readSmallBody } from '../../request.js';
import type { Handlers } from '../../route.js';
import { sendStream } from '../../send-bytes.js';
import { attachment } from '../objects/content.js';

export const taskHandlers: Handlers<typeof taskRoutes> = {
  startTask: async (call) =>
    presentCreated(call, await startTask(call.services, call.principal, await call.idToCreate(), call.body)),

  readTaskLog: async (call) => {
    const { id } = await operationAt(call, 'task');
    const [{ catalog }, { offset, last }] = [call.services, call.query];
    const bytes = last ? (await endOfLog(catalog, id, last)).bytes : await readLog(catalog, id, offset);
    return call.c.body(new Uint8Array(bytes), 200, { 'content-type': 'text/plain; charset=utf-8' });
  },

  appendTaskLog: async (call) => {
    const { id } = await operationAt(call, 'task');
    return { stored: await appendLog(call.services.catalog, id, call.query, await readSmallBody(call.c)) };
  },

  getPartialOutput: async (call) => {
    const [{ catalog, home }, { format }] = [call.services, call.query];
    const task = await operationAt(call, 'task');
    const parts = await partsToRead(catalog, home, call.principal, task);
    if (format === 'batch')
      return sendStream(call, 200, { 'content-type': BATCH_MEDIA_TYPE }, () => batchOf(home, task, parts));
    const name = attachment(`partial-output-${task.id}.${format}`);
    const headers = { 'content-type': PACKAGE_TYPES[format], 'content-disposition': name };
    return sendStream(call, 200, headers, () => (format === 'zip' ? writeZip : writeTar)(membersOf(home, task, parts)));
  },

  sendPartialOutput: async (call) => {
    const { attempt, item = 0, files, bytes = 0 } = call.query;
    const told = { attempt, item, found: files === undefined ? null : { files, bytes } };
    return receivePartialOutput(call.services, await operationAt(call, 'task'), told, bodyOf(call.c));
  },

  reportTask: async (call) =>
    present(call.services, await recordReport(call.services.catalog, await operationAt(call, 'task'), call.body)),
};
