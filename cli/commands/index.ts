import type { Command } from 'commander';

/** `appArguments` is what follows `--` in the commands that run an app, if that is there. */
type CommandFile = () => Promise<{ declare(wharf: Command, appArguments?: string[]): void }>;

/** Every file of commands, as `wharf help --all` lists them. Only the one that is called for is loaded. */
export const GROUPS: Record<string, CommandFile[]> = {
  'Data:': [
    () => import('./transfers/put.js'),
    () => import('./transfers/get.js'),
    () => import('./transfers/working-copy.js'),
    () => import('./objects/show.js'),
    () => import('./objects/cat.js'),
    () => import('./objects/changing.js'),
    () => import('./objects/views.js'),
    () => import('./search/search.js'),
    () => import('./people/sharing.js'),
    () => import('./objects/manage.js'),
    () => import('./objects/erase.js'),
  ],
  'Other ways in and out:': [
    () => import('./transfers/import.js'),
    () => import('./transfers/uploads.js'),
    () => import('./transfers/drop-folders.js'),
  ],
  'Publishing:': [
    () => import('./publishing/publish.js'),
    () => import('./publishing/collections.js'),
    () => import('./publishing/reviews.js'),
  ],
  'Metadata:': [
    () => import('./objects/metadata.js'),
    () => import('./objects/attributes.js'),
    () => import('./objects/documents.js'),
    () => import('./objects/relations.js'),
    () => import('./objects/history.js'),
    () => import('./objects/studies.js'),
  ],
  'Computing:': [
    () => import('./tasks/apps.js'),
    () => import('./tasks/run.js'),
    () => import('./tasks/pipelines.js'),
    () => import('./tasks/items.js'),
    () => import('./tasks/lineage.js'),
    () => import('./tasks/environments.js'),
  ],
  'Operations:': [() => import('./operations/operations.js')],
  'People:': [() => import('./people/users.js'), () => import('./people/units.js')],
  'Signing in:': [() => import('./people/sign-in.js')],
  'Policies:': [() => import('./transfers/policies.js'), () => import('./publishing/open-rules.js')],
  'Audit:': [() => import('./people/audit.js')],
  'Preservation:': [
    () => import('./preservation/storage.js'),
    () => import('./preservation/schedules.js'),
    () => import('./preservation/ocfl.js'),
    () => import('./preservation/recovery.js'),
  ],
  'Server:': [() => import('./server/serve.js'), () => import('./server/prepare.js')],
};

/** What `wharf --help` shows. */
export const EVERYDAY: Record<string, string[]> = {
  'Getting started:': ['login', 'demo', 'up'],
  'Data:': ['put', 'get', 'list', 'search', 'show', 'ls', 'rm', 'mv', 'history', 'edit', 'share', 'delete'],
  'A working copy:': ['clone', 'changes', 'push', 'pull'],
  'Computing:': ['app', 'run', 'pipeline', 'lineage'],
  'Publishing:': ['publish', 'cite'],
  'Operations:': ['status', 'logs', 'retry', 'rerun', 'cancel'],
};
