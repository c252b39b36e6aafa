import { shellWord } from '../../lib/paths.js';
import { DEFAULT_VIEW, referenceOf, type TreeRef } from '../objects/trees.js';
import type { TaskInput } from '../operations/recipes.js';
import type { Derivation, Lineage } from './lineage.js';
import { describeValues } from './step-text.js';

// A lineage as an indented tree, and as a Mermaid flowchart.

function labelOfTree({ objects }: Lineage, tree: TreeRef): string {
  return `${referenceOf(tree)}  ${objects.find(({ id }) => id === tree.object)?.title ?? ''}`;
}

export function commandOf({ app, arguments: args, settings, each, reused }: Omit<Derivation, 'output'>): string {
  const values = describeValues(settings);
  const remarks = [values && `with ${values}`, each && `for each ${each}`, reused && '(reused)'];
  return [`${app.name}@${app.version}`, ...args.map(shellWord), ...remarks.filter(Boolean)].join(' ');
}

/** How much of an input a task has seen, where that is not all. */
export function describeFilter({ filter }: Pick<TaskInput, 'filter'>): string {
  return filter ? `only ${filter}` : '';
}

function withFilters(label: string, inputs: TaskInput[]): string {
  return [label, ...new Set(inputs.map(describeFilter).filter(Boolean))].join(', ');
}

/** The latest task that had made a tree by its version. */
function makerOf(tasks: Derivation[], { object, version, view }: TreeRef): Derivation | undefined {
  const makers = tasks.filter(
    ({ output }) => output.object === object && output.view === view && output.version <= version,
  );
  return makers.sort((a, b) => a.output.version - b.output.version).at(-1);
}

interface Branch {
  label: string;
  children: Branch[];
}

function draw(branches: Branch[], indent = ''): string[] {
  return branches.flatMap(({ label, children }, index) => {
    const isLast = index === branches.length - 1;
    return [`${indent}${isLast ? '└─' : '├─'} ${label}`, ...draw(children, indent + (isLast ? '   ' : '│  '))];
  });
}

export function lineageAsTree(lineage: Lineage): string[] {
  const { object, objects, upstream, downstream } = lineage;
  const drawn = new Set<Derivation>();
  function branchOf(task: Derivation, verb: string, below: () => Branch[], seen: TaskInput[] = []): Branch {
    const label = withFilters(`${verb} ${commandOf(task)}`, seen);
    if (drawn.has(task)) return { label: `${label} (as above)`, children: [] };
    drawn.add(task);
    return { label, children: below() };
  }
  function up(task: Derivation | undefined): Branch[] {
    const ofInput = (input: TaskInput) => ({
      label: withFilters(labelOfTree(lineage, input), [input]),
      children: up(makerOf(upstream, input)),
    });
    return task ? [branchOf(task, 'made by', () => task.inputs.map(ofInput))] : [];
  }
  const down = (isSource: (input: TreeRef) => boolean): Branch[] =>
    downstream
      .filter(({ inputs }) => inputs.some(isSource))
      .map((task) =>
        branchOf(
          task,
          'used by',
          () => [{ label: labelOfTree(lineage, task.output), children: down((input) => usesOutputOf(task, input)) }],
          task.inputs.filter(isSource),
        ),
      );
  const isOwn = (input: TreeRef): boolean =>
    input.object === object && !downstream.some((task) => usesOutputOf(task, input));
  return [
    `${object}  ${objects.find(({ id }) => id === object)?.title}`,
    ...draw([...up(upstream[0]), ...down(isOwn)]),
  ];

  function usesOutputOf(task: Derivation, input: TreeRef): boolean {
    if (task.output.view === DEFAULT_VIEW && !makerOf(downstream, input)) return input.object === task.output.object;
    return makerOf(downstream, input) === task;
  }
}

/** Users' text stays text: all that is not plainly harmless becomes a character reference. */
function mermaidText(text: string): string {
  return `"${text.replace(/[^\p{L}\p{N} .,@_/-]/gu, (character) => `#${character.codePointAt(0)};`)}"`;
}

export function lineageAsMermaid(lineage: Lineage): string[] {
  const tasks = [...new Map([...lineage.upstream, ...lineage.downstream].map((task) => [task.task, task])).values()];
  const nodes = new Map<string, string>();
  function nodeOf({ object, view }: Pick<TreeRef, 'object' | 'view'>): string {
    const id = `o_${object}${view === DEFAULT_VIEW ? '' : `_${Buffer.from(view).toString('hex')}`}`;
    const title = lineage.objects.find((one) => one.id === object)?.title;
    nodes.set(id, `  ${id}[${mermaidText(`${title}, ${object}${view === DEFAULT_VIEW ? '' : `, view ${view}`}`)}]`);
    return id;
  }
  nodeOf({ object: lineage.object, view: DEFAULT_VIEW });
  const links = tasks.flatMap((task) => [
    `  t_${task.task}([${mermaidText(commandOf(task))}])`,
    ...task.inputs.map(
      (input) =>
        `  ${nodeOf(input)} -->|${input.filter ? mermaidText(withFilters(`v${input.version}`, [input])) : `v${input.version}`}| t_${task.task}`,
    ),
    `  t_${task.task} --> ${nodeOf(task.output)}`,
  ]);
  return ['flowchart LR', ...nodes.values(), ...links];
}
