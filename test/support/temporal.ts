import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Client, Connection } from '@temporalio/client';

export function temporalAddress(stack) {
  const args = readFileSync(`/proc/${stack.pidOf('temporal')}/cmdline`, 'utf8').split('\0');
  return `127.0.0.1:${args[args.indexOf('--port') + 1]}`;
}

export async function withTemporal(stack, use) {
  const connection = await Connection.connect({ address: temporalAddress(stack) });
  return use(new Client({ connection })).finally(() => connection.close());
}

export async function whileTemporalStalls(stack, work) {
  const pid = stack.pidOf('temporal');
  process.kill(pid, 'SIGSTOP');
  return work().finally(() => process.kill(pid, 'SIGCONT'));
}

export function loseTemporal(stack) {
  // Stopped first, so that it is not started again before its files have gone.
  const pid = stack.pidOf('temporal');
  process.kill(pid, 'SIGSTOP');
  rmSync(join(stack.home, 'temporal'), { recursive: true });
  process.kill(pid, 'SIGKILL');
}
