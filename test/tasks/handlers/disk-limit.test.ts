import { readdirSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { runJob } from '../../support/jobs.js';
import { needSandbox } from '../../support/sandbox.js';

const resources = { disk: 1024 * 1024 };
const thrice = (command) => `for n in 3 4 5; do ${command}; done`;
const SOME = 'head -c 500000 /dev/zero';

const TOO_MUCH = {
  'one file': 'cat /dev/zero > "$OUTPUT_DIR/a"',
  'its log': 'yes',
  'its own folder, though it then ends well': thrice(`${SOME} > $n`),
  'empty files': 'cd "$TEMP_DIR"; while :; do n=$((n + 1)); : > $n; done',
  'sparse files': thrice('truncate -s 500000 "$OUTPUT_DIR/$n"'),
  'files that are deleted but open': `${thrice(`eval "exec $n> a"; ${SOME} >> a; rm a`)}; sleep 600`,
};
const OF_HANDLER = {
  local: { 'its inputs': thrice(`${SOME} > "$INPUT_DIR/$n"`) },
  sandbox: { '/tmp and /dev/shm': `${SOME} > /tmp/a; ${SOME} > /var/tmp/b; ${SOME} > /dev/shm/c` },
};

describe.for(['local', 'sandbox'])('%s', (handler) => {
  test.concurrent.for(Object.entries({ ...TOO_MUCH, ...OF_HANDLER[handler] }))(
    'counts %s',
    async ([, script], context) => {
      if (handler === 'sandbox') needSandbox(context);
      const { code, log, workspace } = await runJob(`sleep 0.05; ${script}`, { handler, resources });
      const { output, temp, working } = workspace.folders;
      const left = [output, temp, working].flatMap((folder) => readdirSync(folder)).filter((name) => name !== 'run.sh');
      expect([code, left, log.length < resources.disk / 10]).toEqual(['out-of-disk', [], true]);
    },
  );

  test('cuts no file short behind the back of a script', async (context) => {
    if (handler === 'sandbox') needSandbox(context);
    const script = 'cd "$TEMP_DIR"; head -c 3000000 /dev/zero > all || :; wc -c < all; rm all';
    const { code, log } = await runJob(script, { handler, resources });
    expect(['out-of-disk', '3000000\n']).toContain(code ?? `${log}`);
  });

  test('counts neither inputs, nor a file twice for its links', async (context) => {
    if (handler === 'sandbox') needSandbox(context);
    const script = `cd "$OUTPUT_DIR"; ${SOME} > a; ${thrice('ln a $n')}`;
    expect(
      (await runJob(script, { handler, resources, input: Buffer.alloc(2 * resources.disk) })).code,
    ).toBeUndefined();
  });
});
