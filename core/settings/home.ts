import { join, resolve } from 'node:path';
import envPaths from 'env-paths';

export const USER_FOLDERS = envPaths('datawharf', { suffix: '' });

/** Where everything lies in a home. */
export function homeAt(folder?: string) {
  const root = resolve(folder || process.env.WHARF_HOME || USER_FOLDERS.data);
  return {
    root,
    archive: join(root, 'archive'),
    pending: join(root, 'pending'),
    quarantine: join(root, 'quarantine'),
    staging: join(root, 'staging'),
    drop: join(root, 'drop'),
    tasks: join(root, 'tasks'),
    postgres: join(root, 'postgres'),
    temporal: join(root, 'temporal'),
    logs: join(root, 'logs'),
    run: join(root, 'run'),
    credentials: join(root, 'credentials.json'),
    secrets: join(root, 'secrets.json'),
  };
}

export type Home = ReturnType<typeof homeAt>;
