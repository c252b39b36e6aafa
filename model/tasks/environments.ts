import { z } from 'zod';
import { Count, Id, Name, prose, Time, verbatim } from '../../lib/fields.js';
import { countOf, formatBytes } from '../../lib/quantities.js';
import { Resources } from '../operations/recipes.js';

export const HANDLERS = ['local', 'sandbox', 'docker', 'slurm'] as const;
export type HandlerName = (typeof HANDLERS)[number];

/** So that no container is ever without limits. */
export const CONTAINER_LIMITS = { cpus: 1, memory: 2 * 1024 ** 3, processes: 1024, seconds: 86_400 };

/** The one that a new home gets, where bubblewrap works. */
export const SANDBOX_ENVIRONMENT = 'sandbox';

const { cpus: _, ...SANDBOX_LIMITS } = CONTAINER_LIMITS;

/** The limits that an environment has unless it names others. */
export function defaultLimitsOf(handler: HandlerName): Resources {
  return handler === 'docker' ? CONTAINER_LIMITS : handler === 'sandbox' ? SANDBOX_LIMITS : {};
}

export const Enforcement = z
  .partialRecord(Resources.keyof(), z.enum(['kernel', 'watch', 'cluster']))
  .describe(
    'The limits that are enforced, and by what: the kernel, the node, which watches a job and ends it, or the cluster.',
  );
export type Enforcement = z.infer<typeof Enforcement>;

const WATCHED = { disk: 'watch', seconds: 'watch' } as const;

/** What each handler enforces on any machine. */
export const ALWAYS_ENFORCED: Record<HandlerName, Enforcement> = {
  local: WATCHED,
  sandbox: { memory: 'watch', ...WATCHED },
  docker: { cpus: 'kernel', memory: 'kernel', processes: 'kernel', ...WATCHED },
  slurm: { cpus: 'cluster', memory: 'cluster', ...WATCHED },
};

/** The sandbox has its own of these, or they hold the machine's secrets and sockets. */
export const NOT_FOR_SANDBOXES = /^\/((etc|tmp|var|var\/tmp)?$|(proc|sys|dev(?!\/shm\/)|run|var\/run|wharf)(\/|$))/;

const SandboxFolder = verbatim(1000)
  .regex(
    /^(\/(?!\.\.?(\/|$))[^/:]+)+$/,
    'must be a full path such as /opt/conda, with no colon, no .. and no / at its end',
  )
  .refine((path) => !NOT_FOR_SANDBOXES.test(path), 'is a folder of the system that no sandbox may see');

export const PropertyFields = z.strictObject({
  description: prose(1000).optional(),
  platform: z
    .string()
    .regex(/^[a-z\d]+(-[a-z\d]+)?$/, 'must be like linux or linux-x64')
    .optional(),
  commands: z.array(Name).max(50).default([]).describe('Programs that a node must find on its PATH.'),
});
export type PropertyFields = z.input<typeof PropertyFields>;

export const Property = z.object({ name: Name, ...PropertyFields.shape }).meta({ id: 'Property' });
export type Property = z.infer<typeof Property>;

export const EnvironmentChange = z
  .strictObject({
    properties: z.array(Name).max(200),
    parallel: z.int32().nonnegative().describe('How many tasks run at once. 0 pauses it.'),
    limits: Resources.describe('The most that an app may ask for.'),
    network: z.boolean().describe('docker: whether containers have a network.'),
    user: z
      .string()
      .regex(/^[1-9]\d{0,9}:\d{1,10}$/, 'must be UID:GID, and not root')
      .describe('docker: who runs the app.'),
    folders: z
      .array(SandboxFolder)
      .max(50)
      .describe('sandbox: what apps may read besides the system, such as a conda environment.'),
    sbatchOptions: z.array(verbatim(500).startsWith('--')).max(50).describe('slurm: such as --partition=short.'),
  })
  .partial();
export type EnvironmentChange = z.infer<typeof EnvironmentChange>;

export const EnvironmentRequest = EnvironmentChange.extend({ name: Name, handler: z.enum(HANDLERS) });
export type EnvironmentRequest = z.infer<typeof EnvironmentRequest>;

export const EnvironmentSettings = z.object(
  EnvironmentRequest.required({ properties: true, parallel: true, limits: true }).shape,
);
export type EnvironmentSettings = z.infer<typeof EnvironmentSettings>;

export const Environment = EnvironmentSettings.extend({
  running: Count,
  waiting: Count,
  enforces: Enforcement,
  nodes: z.array(z.object({ name: z.string(), live: z.boolean(), seenAt: Time, problem: z.string().nullable() })),
}).meta({ id: 'Environment' });
export type Environment = z.infer<typeof Environment>;

export const CheckIn = z.strictObject({
  problem: verbatim(2000).nullable().describe('Why the node can take no tasks, if so.'),
  workspaces: z.array(Name).max(50_000).describe('The tasks whose workspaces it has.'),
  enforces: Enforcement.optional(),
  homeToken: verbatim(200).optional().describe('From the node of `wharf up`: its token, to be told of `sandboxes`.'),
});
export type CheckIn = z.infer<typeof CheckIn>;

export const NodeConfig = z
  .object({
    environment: EnvironmentSettings,
    properties: z.array(Property),
    discard: z.array(Id).describe('Those of its workspaces that no task will come back to.'),
    running: Count.describe('How many unfinished tasks have a place on it.'),
    sandboxes: z
      .array(z.object({ name: Name, token: z.string() }))
      .optional()
      .describe('For the node of `wharf up`: the environments that it is to serve besides.'),
    checkInMs: Count.describe('When to check in again.'),
    temporal: z.object({ address: z.string().optional(), namespace: z.string() }).describe('As the API reaches it.'),
  })
  .meta({ id: 'NodeOrders' });
export type NodeConfig = z.infer<typeof NodeConfig>;

export function describeResource(name: keyof Resources, amount: number): string {
  if (name === 'memory' || name === 'disk') return `${formatBytes(amount)} of ${name}`;
  return name === 'processes' ? `${amount} processes` : countOf(amount, name === 'cpus' ? 'CPU' : 'second');
}

export function describeResources(resources: Resources): string[] {
  return (Object.entries(resources) as [keyof Resources, number][]).map((pair) => describeResource(...pair));
}

/** What all nodes enforce, in the weakest way of any. One of an earlier release has not said, and knows no limit on disk. */
export function enforcedBy(handler: HandlerName, reports: (Enforcement | null)[]): Enforcement {
  const { disk: _, ...earlier } = ALWAYS_ENFORCED[handler];
  const all: Enforcement[] =
    reports.length > 0 ? reports.map((report) => report ?? earlier) : [ALWAYS_ENFORCED[handler]];
  const common = Resources.keyof().options.filter((name) => all.every((one) => one[name]));
  return Object.fromEntries(
    common.map((name) => [name, all.some((one) => one[name] === 'watch') ? 'watch' : all[0]?.[name]]),
  );
}

const LIMIT_NAMES = { cpus: 'CPUs', memory: 'memory', disk: 'disk', processes: 'processes', seconds: 'time' };
const MEANS = { kernel: 'by the kernel', cluster: 'by the cluster', watch: 'by watching' };

/** To follow "enforces". */
export function describeEnforcement({ handler, nodes, enforces }: Environment): string {
  const limitsBy = (means?: string): string =>
    new Intl.ListFormat('en-GB').format(
      Resources.keyof().options.flatMap((name) => (enforces[name] === means ? [LIMIT_NAMES[name]] : [])),
    );
  const parts = Object.entries(MEANS).flatMap(([means, how]) => (limitsBy(means) ? [`${limitsBy(means)} ${how}`] : []));
  if (handler === 'sandbox' && !nodes.some(({ live }) => live)) return `${parts.join('; ')}, or what more its node can`;
  return [...parts, ...(limitsBy() ? [`no limit on ${limitsBy().replace(' and ', ' or ')}`] : [])].join('; ');
}

interface Needs {
  image?: string;
  requires: string[];
  resources: Resources;
  trusted: boolean;
}

/** What keeps an app out of an environment. An administrator's app with an image runs uncontained only if asked to. */
export function shortcomingsOf(environment: EnvironmentSettings, app: Needs, isChosen: boolean): string[] {
  const { handler, properties, limits } = environment;
  const found = app.requires.filter((name) => !properties.includes(name)).map((name) => `lacks the property ${name}`);
  if (handler === 'docker' && !app.image) found.push('needs an app with an image');
  if (handler !== 'docker' && handler !== 'sandbox' && !app.trusted) found.push("takes only administrators' apps");
  else if (handler !== 'docker' && app.image && !isChosen) found.push('runs no containers');
  // It may count on the node's network or files, and so is not to come here just because `local` is paused.
  else if (handler === 'sandbox' && app.trusted && !isChosen && app.requires.length === 0)
    found.push("takes an administrator's app only when it is named");
  for (const [name, most] of Object.entries(limits) as [keyof Resources, number][]) {
    if ((app.resources[name] ?? 0) > most) found.push(`allows at most ${describeResource(name, most)}`);
  }
  return found;
}

/** A contained app gets its environment's limits unless it asks for less. A cluster is asked only for what the app names. */
export function resourcesFor({ handler, limits }: EnvironmentSettings, asked: Resources): Resources {
  if (handler === 'docker' || handler === 'sandbox') return { ...defaultLimitsOf(handler), ...limits, ...asked };
  const { seconds, disk } = { ...limits, ...asked };
  return { ...(handler === 'slurm' && asked), ...(seconds && { seconds }), ...(disk && { disk }) };
}
