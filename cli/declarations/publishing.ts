import { type Command, Option } from 'commander';
import { parseNumber } from '../references.js';
import { describesObject, freezes, LICENSE, NO_WAIT, releases, takesReference } from './common.js';

const commands = () => import('../commands/publishing.js');

function addReviewCommands(wharf: Command): void {
  const review = wharf.command('review').description("approve or reject publications, as a group's curator");
  review
    .command('list', { isDefault: true })
    .description('list the publications that await you')
    .action(async () => (await commands()).listReviews());
  review
    .command('approve <publication>')
    .description('let a publication go on')
    .option('--comment <text>', 'a remark for the record')
    .action(async (id, { comment }) => (await commands()).decide(id, 'approve', comment));
  review
    .command('reject <publication>')
    .description('end a publication, and reopen its objects')
    .requiredOption('--comment <text>', 'what has to change')
    .action(async (id, { comment }) => (await commands()).decide(id, 'reject', comment));
  review
    .command('require <group>')
    .description("make a group's publications wait for a curator")
    .option('--off', 'no longer do so')
    .action(async (group, { off }) => (await commands()).requireReview(group, !off));
}

function addLinkCommands(wharf: Command): void {
  const link = wharf.command('link').description('make secret links for reviewers');
  takesReference(link.command('add'))
    .description('make a link to what publishing now would release, or to a snapshot')
    .option('--expires <time>', 'how long it works, like 30d (default: 90d)')
    .option('--hide-creators', 'show nothing of who made it')
    .action(async (object, options) => (await commands()).addLink(object, options));
  link
    .command('list <object>')
    .description("list an object's links")
    .action(async (object) => (await commands()).listLinks(object));
  link
    .command('remove <object> <id>')
    .description('revoke a link')
    .action(async (object, id) => (await commands()).removeLink(object, id));
}

function addCollectionCommands(wharf: Command): void {
  const collection = wharf.command('collection').description('gather objects in order');
  describesObject(collection.command('create <member...>'))
    .description('make a collection of objects')
    .option('--group <name>', 'the group that is to own it (default: your personal group)')
    .action(async (members, options) => (await commands()).createCollection(members, options));
  collection
    .command('add <collection> <member...>')
    .description('add members, or move them')
    .option('--at <n>', 'the place of the first, from 1 (default: the end)', parseNumber)
    .action(async (id, add, { at }) => (await commands()).editMembers(id, { add, at }));
  collection
    .command('remove <collection> <member...>')
    .description('take members out')
    .action(async (id, remove) => (await commands()).editMembers(id, { remove }));
  takesReference(collection.command('list'))
    .description("list a collection's members")
    .action(async (object) => (await commands()).listMembers(object));
}

export function addPublishingCommands(wharf: Command): void {
  releases(wharf.command('publish <object>'))
    .description('freeze a snapshot, give it a PID and release it')
    .option(...LICENSE)
    .option('--dry-run', 'only list what would become public, and every problem')
    .option(...NO_WAIT)
    .action(async (object, options) => (await commands()).publish(object, options));
  freezes(wharf.command('close <object>'))
    .description('freeze a snapshot that stays private')
    .option(...NO_WAIT)
    .action(async (object, options) => (await commands()).publish(object, { ...options, release: false }));
  wharf
    .command('reopen <object>')
    .description('let a closed object take new versions')
    .action(async (object) => (await import('../commands/objects.js')).reopen(object));
  takesReference(wharf.command('cite'))
    .description('print a citation')
    .addOption(new Option('--format <format>', 'its form').choices(['text', 'bibtex', 'ris', 'csl']).default('text'))
    .action(async (object, options) => (await commands()).cite(object, options));
  takesReference(wharf.command('withdraw'))
    .description('as an administrator, take a published snapshot back for good')
    .requiredOption('--reason <text>', 'what its tombstone is to say')
    .action(async (object, options) => (await commands()).withdraw(object, options));
  addCollectionCommands(wharf);
  addReviewCommands(wharf);
  addLinkCommands(wharf);
}
