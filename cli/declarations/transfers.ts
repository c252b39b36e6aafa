import type { Command } from 'commander';
import { Option } from 'commander';
import { DOWNLOAD_FORMATS } from '../../core/model/packages.js';
import { collect, collectSetting } from '../references.js';
import { CREATOR, describesObject, LICENSE, NO_WAIT, readsTree, releases, takesReference } from './common.js';

const transfers = () => import('../commands/transfers.js');
const uploads = () => import('../commands/uploads.js');
const views = () => import('../commands/views.js');

const GROUP = ['--group <name>', 'the group that is to own it (default: your personal group)'] as const;
const UNPACK = ['--unpack', 'unpack the ZIP and tar files at the top'] as const;
const NAME_ENCODING = [
  '--name-encoding <name>',
  'the code page of packed names that are not UTF-8, such as cp850',
] as const;

function describesDeposit(command: Command): Command {
  return describesObject(command)
    .option(...UNPACK)
    .option(...NAME_ENCODING)
    .option('--bag', 'insist on a BagIt bag')
    .option('--no-bag', 'take a bag as ordinary files')
    .option('--references', 'register the files that each VIEW_view.json lists');
}

function startsIngest(command: Command): Command {
  return describesDeposit(command)
    .option('--metadata <file>', 'DataCite XML or JSON, YAML, or a CSV of attributes by path; repeatable', collect)
    .option(...GROUP)
    .option('--to <object>', 'make the next version of an object, replacing equal paths')
    .option('--view <name>', 'the view that the files go to (default: default)');
}

function startsDownload(command: Command): Command {
  return readsTree(command)
    .addOption(new Option('--format <format>', 'what to write').choices(DOWNLOAD_FORMATS).default('dir'))
    .option('--folder <path>', 'only what lies below this folder')
    .option('--filter <pattern>', 'only the files that match');
}

export function addPutAndGet(wharf: Command): void {
  releases(startsIngest(wharf.command('put <path...>')))
    .description("deposit a folder's contents, or several files and folders")
    .addOption(
      new Option('--collection', 'make a collection, with a member for each subfolder').conflicts(['to', 'view']),
    )
    .option(
      '--template <file>',
      "with --collection: the members' metadata, where {name} and {number} stand for each one's",
      collect,
    )
    .option('--publish', 'publish it in the same step')
    .option(...NO_WAIT)
    .action(async (paths, options) => (await transfers()).put(paths, options));
  startsDownload(wharf.command('get'))
    .description('restore a tree, checking every digest')
    .argument('<dest>', 'the folder or, for zip and tar, the file')
    .option('--force', 'replace files that exist with other content')
    .option('--no-wait', 'only start staging the download')
    .action(async (object, dest, options) => (await transfers()).get(object, dest, options));
}

export function addViewCommands(wharf: Command): void {
  const view = wharf.command('view').description("regroup an object's files without copying them");
  takesReference(view.command('add'))
    .description('make a view, or replace the one of that name')
    .argument('<name>', "the view's name")
    .option('--from <view>', 'the view whose files it takes (default: default)')
    .option('--include <pattern>', 'only files that match, such as "*.csv"; repeatable', collect)
    .option('--exclude <pattern>', 'no files that match; repeatable', collect)
    .option('--media-type <pattern>', 'only files of a type, such as "image/*"')
    .option('--attribute <key=value>', 'only files with this attribute; repeatable', collectSetting)
    .option('--tree <file>', 'instead of a filter, JSON like [{"path": "new/a.txt", "source": "a.txt"}]')
    .option(...NO_WAIT)
    .action(async (object, name, options) => (await views()).add(object, name, options));
  takesReference(view.command('list'))
    .description("list an object's views")
    .action(async (object) => (await views()).list(object));
  view
    .command('remove <object> <name>')
    .description('make a version without a view')
    .option(...NO_WAIT)
    .action(async (object, name, options) => (await views()).remove(object, name, options));
}

export function addAccessPointCommands(wharf: Command): void {
  wharf
    .command('import <table>')
    .description('deposit an object for each row of a CSV table')
    .option(...GROUP)
    .option(...CREATOR)
    .option(...LICENSE)
    .option(...UNPACK)
    .option(...NAME_ENCODING)
    .option('--dry-run', 'only check the table, and show what it would deposit')
    .action(async (table, options) => (await import('../commands/import.js')).importTable(table, options));
  const upload = wharf
    .command('upload')
    .alias('uploads')
    .description('open, list, commit and discard unfinished uploads');
  startsIngest(upload.command('start'))
    .description('open a staging area for WebDAV, tus or the shared folder')
    .option('--shared-folder', 'also take files through the shared folder')
    .action(async (options) => (await uploads()).start(options));
  upload
    .command('list', { isDefault: true })
    .description('list the ingests that you have not committed, and what others have handed back')
    .action(async () => (await uploads()).list());
  upload
    .command('commit <ingest>')
    .description('seal a staging area, and archive what is in it')
    .option(...NO_WAIT)
    .action(async (id, options) => (await uploads()).commit(id, options));
  upload
    .command('discard <ingest>')
    .description('give up an unfinished upload, or delete what a transfer has handed back')
    .option(...NO_WAIT)
    .action(async (id, options) => (await uploads()).discard(id, options));
  describesDeposit(wharf.command('drop <group> <name>'))
    .description("ingest a folder or package from a group's incoming/ folder")
    .option(...NO_WAIT)
    .action(async (group, name, options) => (await transfers()).drop(group, name, options));
  startsDownload(wharf.command('deliver'))
    .description('have the server put a download in a folder of its own')
    .addOption(new Option('--group <name>', "this group's outgoing/ folder").conflicts('sharedFolder'))
    .option('--shared-folder', 'the shared folder, until the download expires')
    .option(...NO_WAIT)
    .action(async (object, options) => (await transfers()).deliver(object, options));
}
