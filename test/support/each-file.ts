import pg from 'pg';
import { vi } from 'vitest';

// A worker keeps its process and the packages that it has loaded, but each file gets our own modules anew.
vi.resetModules();
// core/catalog/connection.ts changes this for the whole process.
pg.types.setTypeParser(pg.types.builtins.INT8, String);
