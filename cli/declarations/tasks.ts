import { type Command, Option } from 'commander';
import type { InputRequest } from '../../core/model/task-requests.js';
import { collect, collectSetting, parseReference } from '../references.js';
import { NO_WAIT, readsTree, takesResources } from './common.js';

const tasks = () => import('../commands/tasks.js');
const pipelines = () => import('../commands/pipelines.js');
const lineage = () => import('../commands/lineage.js');

const INPUTS = 'ID, ID@VERSION or ID:vSNAPSHOT, then perhaps ~VIEW, #FILTER and =SUBFOLDER';
const GROUP = ['--group <name>', 'the group that is to own the output (default: your personal group)'] as const;

function addAppCommands(wharf: Command): void {
  const app = wharf.command('app').description('register and list apps');
  const add = app
    .command('add <dir-or-zip>')
    .description('register an app, which has run.sh at its top')
    .requiredOption('--name <name>', 'its name')
    .requiredOption('--version <version>', 'its version')
    .option('--description <text>', 'what it does')
    .option('--keyword <word>', 'a keyword; repeatable', collect)
    .option('--arg <argument>', "a fixed argument, passed before a task's own; repeatable", collect)
    .option('--image <image>', 'the container image that it runs in')
    .option('--requires <property>', 'what its environment must have; repeatable', collect)
    .option('--no-reuse', 'its results are never reused, as where it draws random numbers');
  takesResources(add, 'it needs').action(async (source, options) => (await tasks()).addApp(source, options));
  app
    .command('list')
    .description('list the apps')
    .action(async () => (await tasks()).listApps());
}

function describesWork(command: Command): Command {
  return command
    .option('--set <key=value>', 'a setting for dataworkflow.properties; repeatable', collectSetting)
    .option('--env <name>', 'the environment (default: one that suits the app)')
    .option('--title <text>', "the output's title")
    .option('--output-view <name>', 'make the output this view of the first input, instead of a new object');
}

function takesInputs(command: Command): Command {
  return command
    .argument('[object...]', INPUTS, (text, earlier: InputRequest[] = []) => [...earlier, parseReference(text)])
    .option('--view <name>', 'the view of each input that names none')
    .option('--filter <pattern>', 'of each input without a filter, only the files that match')
    .option('--each', 'run once for each object, instead of once on them all')
    .option('--search <words>', 'with --each: the objects that this search finds')
    .option('--investigation <id>', 'with --each: the objects of this investigation')
    .option(...GROUP)
    .option('--no-reuse', 'run even if an equal task has run')
    .option(...NO_WAIT);
}

function addRuleCommands(wharf: Command, appArguments: string[]): void {
  const rule = wharf.command('rule').description("run an app or pipeline on a group's new deposits");
  describesWork(rule.command('add <group> <pattern>'))
    .description('add a rule, which fires on each ingest with a file that matches')
    .addOption(new Option('--app <app>', 'NAME or NAME@VERSION; its arguments go after --').conflicts('pipeline'))
    .addOption(
      new Option('--pipeline <file>', 'a pipeline in YAML').conflicts(['set', 'env', 'title', 'outputView', 'filter']),
    )
    .option('--filter <pattern>', 'give the app only the files that match')
    .action(async (group, pattern, options) => (await pipelines()).addRule(group, pattern, appArguments, options));
  rule
    .command('list <group>')
    .description("list a group's rules")
    .action(async (group) => (await pipelines()).listRules(group));
  rule
    .command('remove <group> <id>')
    .description('remove a rule')
    .action(async (group, id) => (await pipelines()).removeRule(group, id));
}

export function addTaskCommands(wharf: Command, appArguments: string[]): void {
  addAppCommands(wharf);
  describesWork(takesInputs(wharf.command('run').argument('<app>', 'NAME or NAME@VERSION')))
    .description('run an app on objects; its output becomes a new object')
    .showHelpAfterError("(the app's own arguments go after --)")
    .usage('[options] <app> [object...] [-- arguments]')
    .option('--after <task>', 'wait for this task, and take its output; add #FILTER or =SUBFOLDER; repeatable', collect)
    .action(async (name, inputs, options) => (await tasks()).run(name, inputs, appArguments, options));
  const pipeline = wharf.command('pipeline').description('run graphs of tasks');
  takesInputs(pipeline.command('run').argument('<file>', 'the pipeline, in YAML'))
    .description('submit all steps of a pipeline')
    .action(async (file, inputs, options) => (await pipelines()).run(file, inputs, options));
  addRuleCommands(wharf, appArguments);
}

export function addLineageCommands(wharf: Command): void {
  readsTree(wharf.command('lineage'))
    .description('show what an object was made from, and what was made from it')
    .addOption(new Option('--format <format>', 'how to show it').choices(['tree', 'json', 'mermaid']).default('tree'))
    .action(async (object, options) => (await lineage()).lineage(object, options));
  wharf
    .command('stale')
    .description('list the results whose inputs have changed since')
    .action(async () => (await lineage()).stale());
  readsTree(wharf.command('reproduce'))
    .description("run a result's recorded chain again, and compare the files")
    .option(...GROUP)
    .option(...NO_WAIT)
    .action(async (object, options) => (await lineage()).reproduce(object, options));
}
