// Other people's programs that read from a stack.
import { execFileSync } from 'node:child_process';
import { dirname, join } from 'node:path';
import { needProgram, succeeds } from '../support/outside.js';
import { cleanEnvironment, newFolder, PROJECT } from '../support/stack.js';

/** None of the machine's own keys, settings or proxies, and no asking a cloud's metadata service. */
export function environmentOfReader({ accessKeyId, secretAccessKey } = {}) {
  const inherited = Object.entries(cleanEnvironment()).filter(([name]) => !/^(AWS|RCLONE|FSSPEC)_|_proxy$/i.test(name));
  return {
    ...Object.fromEntries(inherited),
    HOME: newFolder(),
    LC_ALL: 'C.UTF-8',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_DEFAULT_REGION: 'us-east-1',
    ...(accessKeyId && { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey }),
  };
}

/** Runs a script of this folder. `python3` on PATH has other packages, so it takes the one that mlcroissant came with. */
export function runPython(context, script, args, options) {
  needProgram(context, 'mlcroissant', 'the Python environment "readers" of .ci/run');
  const found = execFileSync('sh', ['-c', 'command -v mlcroissant'], { encoding: 'utf8' });
  const command = [join(dirname(found), 'python3'), join(PROJECT, 'test/s3', script), ...args];
  return succeeds(command, { env: environmentOfReader(), ...options });
}
