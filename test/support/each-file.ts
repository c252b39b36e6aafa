import pg from 'pg';
import { afterAll, vi } from 'vitest';
import { discardSharedStack } from './shared-stack.js';

// A worker keeps its process and the packages that it has loaded, but each file gets our own modules anew.
vi.resetModules();
// core/catalog/connection.ts changes this for the whole process.
pg.types.setTypeParser(pg.types.builtins.INT8, String);

// Most slow files bring their own stack, and one that idles beside them costs more than a new start.
if (import.meta.env.MODE === 'slow') afterAll(() => discardSharedStack());
