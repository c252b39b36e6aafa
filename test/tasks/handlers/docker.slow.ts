import { expect, test } from 'vitest';
import { canRunDocker, IMAGE, startDocker } from '../../support/docker.js';
import { makeTree, shared, uniqueName } from '../../support/fixtures.js';
import { PAUSED, runTask } from '../../support/nodes.js';
import { must, newObject, newUser } from '../../support/people.js';
import { canSandbox } from '../../support/sandbox.js';
import { textsOf } from '../../support/transfers.js';
import { handlerContract } from './contract.js';

const MIB = 1024 * 1024;
let docker;

const rig = handlerContract('docker', {
  isPossible: canRunDocker,
  needs: 'root, and dockerd and busybox (apt install docker.io busybox-static)',
  async setUp() {
    docker = await startDocker();
    return {
      ...docker,
      fields: { image: IMAGE },
      lose: (name) => docker.api.getContainer(name).remove({ force: true }),
    };
  },
});

test('contains an app, and records its image by id', async () => {
  const script = `cd "$OUTPUT_DIR"; id -u > user; grep CapBnd /proc/self/status > capabilities; ls /sys/class/net | grep -x -e lo -e 'eth.*' > network
    echo \${data.input.dir} > path; (echo x > "$INPUT_DIR/in.txt") 2> refusal || true; ${PAUSED}`;
  const task = await rig.start(await rig.app(script, { resources: { cpus: 0.5, memory: 64 * MIB, processes: 20 } }));
  await rig.started(task);
  const [{ Id }] = await docker.api.listContainers({ filters: { name: [task.id] } });
  const { HostConfig } = await docker.api.getContainer(Id).inspect();
  expect(HostConfig).toMatchObject({ NanoCpus: 5e8, Memory: 64 * MIB, PidsLimit: 20, NetworkMode: 'none' });
  rig.release(task);
  const { object } = await shared.settled(task.id);
  expect(await textsOf(shared, object)).toMatchObject({
    user: '65534\n',
    capabilities: expect.stringMatching(/\t0+\n/),
    network: 'lo\n',
    path: '/wharf/data_in\n',
    refusal: expect.stringContaining('Read-only'),
  });
  expect((await must(shared, 'GET', `objects/${object}`)).provenance).toMatchObject({
    image: IMAGE,
    imageId: docker.imageId,
  });
  expect(await docker.api.listContainers({ all: true, filters: { name: [task.id] } })).toEqual([]);
});

test('reports out-of-memory and a missing image as such, and exit code 137 as neither', async () => {
  const hungry = await rig.run(await rig.app('tail /dev/zero', { resources: { memory: 32 * MIB } }));
  expect(hungry.error).toEqual({ code: 'out-of-memory', message: expect.stringContaining('32.0 MiB') });
  expect((await rig.run(await rig.app('exit 137'))).error.code).toBe('app-failed');
  const missing = await rig.run(await rig.app('true', { image: 'wharf-test/later:1' }));
  expect(missing).toMatchObject({ phase: 'PREPARING', error: { code: 'image-missing' } });
  await docker.importImage('wharf-test/later:1');
  expect((await shared.wharf('retry', missing.id)).state).toBe('SUCCESSFUL');
});

test("counts a container's own layer against its limit on disk", async () => {
  const script = 'for n in 1 2 3; do head -c 900000 /dev/zero > /tmp/$n; done; sleep 600';
  expect((await rig.run(await rig.app(script, { resources: { disk: MIB } }))).error.code).toBe('out-of-disk');
});

test('reuses a result only for the same image id, and reproduces with the recorded one', async () => {
  const image = 'wharf-test/moving:1';
  await docker.importImage(image, 'old');
  const app = await rig.app('cp /content "$OUTPUT_DIR"', { image });
  const first = await rig.run(app);
  expect(await rig.run(app)).toMatchObject({ reused: true, object: first.object, state: 'SUCCESSFUL' });
  await docker.importImage(image, 'new');
  expect(await textsOf(shared, (await rig.run(app)).object)).toEqual({ content: 'new' });
  expect((await shared.wharf('reproduce', first.object)).identical).toBe(true);
});

test("runs a member's app in a container, and nowhere else", async () => {
  if (canSandbox) await must(shared, 'DELETE', 'environments/sandbox');
  const { token } = await newUser(shared);
  const name = uniqueName('app');
  const add = (options, by = token) =>
    shared.attempt(['app', 'add', makeTree({ 'run.sh': 'true' }), '--name', name, ...options], { token: by });
  expect((await add(['--version', '1'])).error.code).toBe('forbidden');
  expect(await add(['--version', '1', '--image', IMAGE])).toMatchObject({ code: 0, trusted: false });
  expect((await add(['--version', '2', '--image', IMAGE], (await newUser(shared)).token)).error.message).toContain(
    "someone else's",
  );
  const inputs = [await newObject(shared, undefined, { token })];
  expect(await runTask(shared, { app: name, inputs }, { token })).toMatchObject({
    state: 'SUCCESSFUL',
    recipe: { environment: rig.environment.name },
  });
  const uncontained = await shared.api('POST', 'tasks', { json: { app: name, inputs, environment: 'local' } });
  expect(uncontained.detail).toContain("local takes only administrators' apps");
});
