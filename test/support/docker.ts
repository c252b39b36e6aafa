import { join } from 'node:path';
import Docker from 'dockerode';
import { text } from 'drizzle-orm/pg-core';
import { eventually, hasPrograms, startDaemon } from './daemon.js';
import { makeTree } from './fixtures.js';
import { succeeds } from './outside.js';
import { newFolder } from './stack.js';

export const IMAGE = 'wharf-test/busybox:1';

export const canRunDocker = process.getuid() === 0 && hasPrograms('dockerd', 'busybox');

/** A real daemon on a Unix socket, with an image that is made here of busybox. */
export async function startDocker() {
  const folder = newFolder();
  const socketPath = join(folder, 'docker.sock');
  const places = [
    '--host',
    `unix://${socketPath}`,
    '--data-root',
    `${folder}/data`,
    '--exec-root',
    `${folder}/exec`,
    '--pidfile',
    `${folder}/pid`,
  ];
  // Its mounts end with its namespace.
  const daemon = startDaemon([
    'unshare',
    '--mount',
    'dockerd',
    ...places,
    '--bridge=none',
    '--iptables=false',
    '--ip-forward=false',
    '--ip-masq=false',
  ]);
  const api = new Docker({ socketPath });
  await eventually(
    () => api.ping().catch(() => false),
    () => daemon.log,
  );

  /** Another `content` gives another id. */
  async function importImage(name, content = '') {
    const root = makeTree({ 'bin/': '', 'tmp/': '', content });
    await succeeds(
      [
        'sh',
        '-c',
        'cp "$(command -v busybox)" bin && for name in $(busybox --list); do [ -e bin/$name ] || ln -s busybox bin/$name; done && chmod 755 . && chmod 1777 tmp && tar -cf ../$$.tar . && mv ../$$.tar image.tar',
      ],
      { cwd: root },
    );
    const [repo, tag] = name.split(':');
    await text(await api.importImage(join(root, 'image.tar'), { repo, tag }));
    return (await api.getImage(name).inspect()).Id;
  }
  return {
    api,
    importImage,
    imageId: await importImage(IMAGE),
    env: { DOCKER_HOST: `unix://${socketPath}` },
    stop: () => daemon.stop(),
  };
}
