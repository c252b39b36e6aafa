import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { appPackageAt } from '../../../client/app-package.js';
import { APP_FILES, type App, referenceToApp } from '../../../model/tasks/apps.js';
import { describeApp } from '../../apps/describe.js';
import type { TryOptions } from '../../apps/try.js';
import { connect } from '../../connect.js';
import { print, say } from '../../output.js';
import { printList } from '../../printing.js';
import { collect, collectSetting } from '../../references.js';
import { sayWarnings } from '../../waiting.js';
import { type ResourceOptions, resourcesOf, takesResources } from './resources.js';

interface AddOptions extends ResourceOptions {
  name?: string;
  version?: string;
  description?: string;
  keyword?: string[];
  arg?: string[];
  image?: string;
  requires?: string[];
  reuse: boolean;
}

function lacksAppFile(source: string): boolean {
  const isFolder = statSync(source, { throwIfNoEntry: false })?.isDirectory() ?? false;
  return isFolder && !APP_FILES.some((name) => existsSync(join(source, name)));
}

async function add(source: string, options: AddOptions): Promise<void> {
  const { name, version, description, keyword, arg, image, requires, reuse } = options;
  if (!(name && version) && lacksAppFile(source))
    throw new InvalidArgumentError(
      `${source} has no app.yaml. Give --name and --version, or let "wharf app init" write one.`,
    );
  const needs = { image, requires, reusable: reuse ? undefined : false, resources: resourcesOf(options) };
  const zip = await appPackageAt(source, (warning) => sayWarnings({ warnings: [warning] }));
  const app = await connect().addApp({ name, version, description, keywords: keyword, arguments: arg, ...needs }, zip);
  const reference = referenceToApp(app);
  sayWarnings({ warnings: app.warnings ?? [] });
  if (app.retired) say(`It is retired. "wharf app retire --undo ${reference}" brings it back.`);
  print(app, [`Registered ${reference}.`]);
}

async function retire(reference: string, { reason, undo }: { reason?: string; undo?: boolean }): Promise<void> {
  const { computing } = connect();
  const page = await (undo ? computing.reinstateApp(reference) : computing.retireApp(reference, { reason }));
  const names = page.items.map(referenceToApp).join(', ');
  print(page, [undo ? `Brought back ${names}.` : `Retired ${names}. Results can still be reproduced.`]);
}

function rowOf(app: App): (string | undefined)[] {
  return [`${referenceToApp(app)}${app.retired ? ' (retired)' : ''}`, app.image, app.description];
}

export function declare(wharf: Command, appArguments: string[] = []): void {
  const app = wharf.command('app').description('write, try, register and list apps');
  app
    .command('init [dir]')
    .description('write a working app to start from; no file is overwritten')
    .option('--name <name>', "its name (default: the folder's)")
    .action(async (folder = '.', { name }: { name?: string }) =>
      (await import('../../apps/init.js')).initApp(folder, name),
    );
  app
    .command('try <dir-or-zip> <input...>')
    .description('run an app on local files as a node would, with no server')
    .usage('[options] <dir-or-zip> <input...> [-- arguments]')
    .option('--set <key=value>', 'set a parameter; repeatable', collectSetting)
    .option('--name <name>', 'as for "app add"')
    .option('--version <version>', 'as for "app add"')
    .option('--output <dir>', 'a new or empty folder for its output (default: a temporary one)')
    .addOption(
      new Option(
        '--handler <handler>',
        'how to run it (default: docker with an image, else sandbox where that works)',
      ).choices(['sandbox', 'docker', 'local']),
    )
    .option('--folder <path>', 'sandbox: a folder that it sees too, such as a conda environment; repeatable', collect)
    .action(async (source: string, inputs: string[], options: TryOptions) =>
      (await import('../../apps/try.js')).tryApp(source, inputs, appArguments, options),
    );
  const adding = app
    .command('add <dir-or-zip>')
    .description('register an app, which has run.sh at its top; an option overrides its app.yaml')
    .option('--name <name>', 'its name')
    .option('--version <version>', 'its version')
    .option('--description <text>', 'what it does')
    .option('--keyword <word>', 'a keyword; repeatable', collect)
    .option('--arg <argument>', "a fixed argument, passed before a task's own; repeatable", collect)
    .option('--image <image>', 'the container image that it runs in')
    .option('--requires <property>', 'what its environment must have; repeatable', collect)
    .option('--no-reuse', 'its results are never reused, as where it draws random numbers');
  takesResources(adding, 'it needs').action(add);
  app
    .command('list')
    .description('list the apps')
    .option('--all', 'with those that are retired')
    .action(({ all }: { all?: boolean }) =>
      printList((client, cursor) => client.listApps({ cursor, retired: all }), rowOf),
    );
  app
    .command('show <app>')
    .description('show the help and the parameters of NAME or NAME@VERSION')
    .action(async (reference: string) => {
      const found = await connect().computing.findApp(reference);
      print(found, describeApp(found));
    });
  app
    .command('retire <app>')
    .description('take no new tasks for NAME@VERSION, or for any version of NAME')
    .option('--reason <text>', 'what those who try are told')
    .addOption(new Option('--undo', 'instead, bring it back').conflicts('reason'))
    .action(retire);
}
