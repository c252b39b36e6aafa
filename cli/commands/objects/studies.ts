import type { Command } from 'commander';
import { allPages } from '../../../client/client.js';
import type {
  Described,
  Investigation,
  InvestigationChange,
  Person,
  Study,
  StudyChange,
} from '../../../model/objects/studies.js';
import { connect } from '../../connect.js';
import { type Cell, factTable, print } from '../../output.js';
import { printEdited, printList } from '../../printing.js';
import { collect } from '../../references.js';

const EDITING = 'an empty value clears a field, and a repeatable option replaces its list';

function describes(command: Command): Command {
  return command
    .option('--notes <text>', 'notes')
    .option('--start <date>', 'its first day, like 2026-03-31')
    .option('--end <date>', 'its last day')
    .option('--person <name>', 'someone who takes part, as NAME or "NAME <ORCID>"; repeatable', collect)
    .option('--unit <organisation/unit>', 'a unit that takes part; repeatable', collect);
}

function describesStudy(command: Command): Command {
  return describes(command)
    .option('--manager <user>', 'the user who answers for it (at first: you)')
    .option('--legal-note <text>', 'terms that apply, such as consent or an ethics vote');
}

type StudyOptions = Partial<
  Record<'title' | 'notes' | 'start' | 'end' | 'manager' | 'legalNote' | 'group', string> &
    Record<'person' | 'unit' | 'require', string[]>
>;

function describe(kind: string, described: Described, more: Cell[][]): string[] {
  return factTable([
    [kind, described.id],
    ['Title', described.title],
    ['Notes', described.notes],
    ['Start', described.startDate],
    ['End', described.endDate],
    ...described.people.map(({ name, orcid }) => ['Person', orcid ? `${name} <${orcid}>` : name]),
    ...described.units.map((unit) => ['Unit', unit]),
    ...more,
  ]);
}

function printStudy(study: Study & { investigations?: Investigation[] }): void {
  const { group, manager, legalNote, investigations = [] } = study;
  const contents = investigations.map(({ id, title }) => ['Investigation', `${id}  ${title}`]);
  const rows = [['Group', group], ['Manager', manager], ['Legal note', legalNote], ...contents];
  print(study, describe('Study', study, rows));
}

function clearable(text: string | undefined): string | null | undefined {
  return text === '' ? null : text;
}

function personOf(text: string): Person {
  const [, name = text, orcid] = /^(.*)<([^<>]*)>\s*$/s.exec(text) ?? [];
  return { name, orcid };
}

function descriptionOf({ title, notes, start, end, person, unit }: StudyOptions): StudyChange & InvestigationChange {
  return {
    title,
    notes: clearable(notes),
    startDate: clearable(start),
    endDate: clearable(end),
    people: person?.filter(Boolean).map(personOf),
    units: unit?.filter(Boolean),
  };
}

function studyChangeOf(options: StudyOptions): StudyChange {
  return { ...descriptionOf(options), manager: options.manager, legalNote: clearable(options.legalNote) };
}

function describesInvestigation(command: Command): Command {
  return describes(command).option(
    '--require <schema>',
    'a schema that its objects need a document in; repeatable',
    collect,
  );
}

function printInvestigation(investigation: Investigation & { objects?: { id: string; title: string }[] }): void {
  const { study, requiredSchemas, objects = [] } = investigation;
  const rows = [
    ['Study', study],
    ...requiredSchemas.map((name) => ['Requires', name]),
    ...objects.map(({ id, title }) => ['Object', `${id}  ${title}`]),
  ];
  print(investigation, describe('Investigation', investigation, rows));
}

function investigationChangeOf(options: StudyOptions): InvestigationChange {
  return { ...descriptionOf(options), requiredSchemas: options.require?.filter(Boolean) };
}

async function place(object: string, investigation: string | null): Promise<void> {
  printEdited(await connect().studies.place(object, investigation));
}

export function declare(wharf: Command): void {
  const study = wharf.command('study').description('manage studies, which contain investigations');
  describesStudy(study.command('add <title>'))
    .description('add a study')
    .option('--group <name>', 'the group that owns it (default: your personal group)')
    .action(async (title: string, options: StudyOptions) => {
      printStudy(await connect().studies.addStudy({ ...studyChangeOf(options), title, group: options.group }));
    });
  describesStudy(study.command('edit <study>').option('--title <text>', 'its title'))
    .description(`edit a study; ${EDITING}`)
    .action(async (id: string, options: StudyOptions) => {
      printStudy(await connect().studies.editStudy(id, studyChangeOf(options)));
    });
  study
    .command('list')
    .description('list the studies of your groups')
    .action(() =>
      printList(
        ({ studies }, cursor) => studies.listStudies({ cursor }),
        ({ id, group, title }) => [id, group, title],
      ),
    );
  study
    .command('show <study>')
    .description('describe a study and list its investigations')
    .action(async (study: string) => {
      const { studies } = connect();
      const found = await studies.getStudy(study);
      const investigations = await allPages((cursor) => studies.listInvestigations({ study, cursor }));
      printStudy({ ...found, investigations });
    });
  study
    .command('remove <study>')
    .description('remove a study that has no investigations')
    .action(async (id: string) => print(await connect().studies.removeStudy(id), [`Removed study ${id}.`]));

  const investigation = wharf.command('investigation').description('manage investigations, which contain objects');
  describesInvestigation(investigation.command('add <study> <title>'))
    .description('add an investigation to a study')
    .action(async (study: string, title: string, options: StudyOptions) => {
      const { studies } = connect();
      printInvestigation(await studies.addInvestigation({ ...investigationChangeOf(options), study, title }));
    });
  describesInvestigation(investigation.command('edit <investigation>').option('--title <text>', 'its title'))
    .description(`edit an investigation; ${EDITING}`)
    .action(async (id: string, options: StudyOptions) => {
      printInvestigation(await connect().studies.editInvestigation(id, investigationChangeOf(options)));
    });
  investigation
    .command('list [study]')
    .description('list the investigations of a study, or all that you may read')
    .action((study?: string) =>
      printList(
        ({ studies }, cursor) => studies.listInvestigations({ study, cursor }),
        ({ id, title }) => [id, title],
      ),
    );
  investigation
    .command('show <investigation>')
    .description('describe an investigation and list its objects')
    .action(async (id: string) => {
      const { studies } = connect();
      const found = await studies.getInvestigation(id);
      const objects = await allPages((cursor) => studies.listPlacedObjects(id, { cursor, limit: 1000 }));
      printInvestigation({ ...found, objects });
    });
  investigation
    .command('remove <investigation>')
    .description('remove an investigation that has no objects')
    .action(async (id: string) => {
      print(await connect().studies.removeInvestigation(id), [`Removed investigation ${id}.`]);
    });
  investigation
    .command('place <investigation> <object>')
    .description('move an object into an investigation')
    .action((id: string, object: string) => place(object, id));
  investigation
    .command('unplace <object>')
    .description('take an object out of its investigation')
    .action((object: string) => place(object, null));
  investigation
    .command('of <object>')
    .description('print the id of the investigation that an object is in')
    .action(async (object: string) => {
      const placement = await connect().studies.getPlacement(object);
      print(placement, placement.investigation ? [placement.investigation] : []);
    });
}
