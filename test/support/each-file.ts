import pg from 'pg';
import { afterAll, expect, vi } from 'vitest';
import { discardSharedStack, needsNoSharedStack } from './shared-stack.js';

// A worker keeps its process and the packages that it has loaded, but each file gets our own modules anew.
vi.resetModules();
// core/db/connection.ts changes this for the whole process.
pg.types.setTypeParser(pg.types.builtins.INT8, String);

// While this process blocks, as it does to empty the shared stack, fetch does not see the API close an idle connection, and
// would then use it. So each file gets new connections, which it gives up long before the API does.
const DISPATCHER = Symbol.for('undici.globalDispatcher.1');
// This loads fetch, which sets its first dispatcher.
void new Headers();
globalThis[DISPATCHER] = new globalThis[DISPATCHER].constructor({ keepAliveMaxTimeout: 20_000 });

// A stack that idles beside a long file costs more than a new start.
if (needsNoSharedStack(expect.getState().testPath)) {
  discardSharedStack();
  afterAll(() => discardSharedStack());
}
