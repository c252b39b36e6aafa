import { expect, onTestFinished, test } from 'vitest';
import { shared, uniqueName } from '../support/fixtures.js';
import { newApp, newEnvironment, startTask } from '../support/nodes.js';
import { must, newObject, newUser } from '../support/people.js';
import { clientOf, dav } from '../support/transfers.js';

test("only the node uses a task's output ingest and input download, by whatever door", async () => {
  const [owner, environment] = [await newUser(shared), await newEnvironment(shared)];
  const object = await newObject(shared, undefined, { token: owner.token });
  const request = { app: await newApp(shared, 'true'), environment: environment.name, inputs: [object] };
  const { id: task } = await startTask(shared, request, { token: owner.token });
  onTestFinished(() => shared.api('POST', `operations/${task}/cancel`));
  // The test stands in for the node, so the transfers stay open.
  const [node, name] = [clientOf(shared, environment.token), uniqueName('node')];
  await expect
    .poll(async () => {
      await node.computing.checkIn(name, { problem: null, workspaces: [] });
      return (await shared.operation(task)).node;
    })
    .toBe(name);
  const progress = { files: 1, filesTotal: 2, bytes: 3, bytesTotal: 4 };
  await node.api.reportStaging(task, progress);
  expect((await shared.operation(task)).progress).toEqual(progress);
  // Neither a file nor an input that the task does not have.
  await expect(node.api.readInputFiles(task, 1, { files: [{ path: 'b' }] })).rejects.toThrow('has no "b"');
  await expect(node.api.listInput(task, 2)).rejects.toThrow('has no input 2');
  expect(await node.api.readInputFiles(task, 1, { files: [] })).toHaveLength(0);
  const { id } = await node.startIngest({ task });
  await node.uploadFile(id, { path: 'result', size: 4 }, Buffer.from('true'));
  const upload = await node.transfers.createUpload(id, { path: 'large', size: 2 });
  const download = await node.finish((await node.startDownload({ object, task })).id);
  const own = await must(shared, 'POST', 'ingests', {}, { token: owner.token });
  await must(shared, 'PUT', `ingests/${own.id}/files/mine`, undefined, { token: owner.token, body: 'forged' });

  const appending = { 'upload-offset': '0', 'content-type': 'application/offset+octet-stream' };
  const routes = [
    ['PUT', `ingests/${id}/files/result`, { body: 'forged' }],
    ['POST', `ingests/${id}/batches`, { body: '{"type":"folder","path":"forged"}\n' }],
    ['POST', `ingests/${id}/attributes`, { json: { items: [{ attributes: { forged: 'yes' } }] } }],
    ['POST', `ingests/${id}/uploads`, { headers: { 'upload-length': '1', 'upload-metadata': 'path Yg==' } }],
    ['PATCH', `ingests/${id}/uploads/${upload.id}`, { body: 'a', headers: appending }],
    ['DELETE', `ingests/${id}/uploads/${upload.id}`],
    ['DELETE', `ingests/${id}/files/result`],
    ['POST', `ingests/${id}/commit`],
    ['POST', `downloads/${download.id}/release`],
  ];
  const destination = `${shared.credentials.url}/dav/ingests/${id}/result`;
  const davRequests = [
    ['PUT', `ingests/${id}/result`, { body: 'forged' }],
    ['MKCOL', `ingests/${id}/forged`],
    ['DELETE', `ingests/${id}/result`],
    ['COPY', `ingests/${own.id}/mine`, { headers: { destination } }],
  ];
  for (const token of [owner.token, shared.credentials.token]) {
    for (const [method, path, options] of routes)
      expect((await shared.fetch(path, { method, token, ...options })).status, `${method} ${path}`).toBe(403);
    for (const [method, path, options] of davRequests)
      expect((await dav(shared, method, path, { token, ...options })).status, `${method} ${path}`).toBe(403);
  }
  expect((await node.transfers.listReceived(id)).items).toMatchObject([{ path: 'result', size: 4 }]);
  expect((await node.releaseDownload(download.id)).id).toBe(download.id);
  await must(shared, 'POST', `operations/${own.id}/cancel`);
});
