import { isDeepStrictEqual } from 'node:util';
import { and, desc, eq, lt, sql } from 'drizzle-orm';
import type { z } from 'zod';
import { WharfError } from '../../../lib/errors.js';
import { Name } from '../../../lib/fields.js';
import { quote } from '../../../lib/paths.js';
import { isAdministrator, type UserPrincipal } from '../../../model/people/roles.js';
import { settingsFor } from '../../../model/tasks/apps.js';
import type {
  Pipeline,
  PipelineChoice,
  PipelineRegistration,
  RegisteredPipeline,
} from '../../../model/tasks/pipelines.js';
import { type Db, only } from '../../db/connection.js';
import { withLock } from '../../db/lock.js';
import { type Page, type PageRequest, pageOf, positionOfCursor } from '../../db/paging.js';
import { pipelines } from '../../db/schema/tasks.js';
import type { OperationServices } from '../../operations/services.js';
import { recordEvent } from '../../people/audit/events.js';
import type { Settings } from '../../settings/settings.js';
import { appToRun } from '../apps.js';
import { environmentFor, inStep } from '../plan-task.js';

type PipelineRow = typeof pipelines.$inferSelect;

/** They are all in the registry, which is written whole at each change. */
const MOST_PER_USER = 1000;
const MOST_CHARACTERS = 100_000;

export function presentRegistered({ name, version, definition, createdAt }: PipelineRow): RegisteredPipeline {
  const { description, parameters = {}, steps } = definition;
  return { name, version, description, parameters, steps, createdAt: createdAt.toISOString() };
}

/** Without a version, the one that was registered last. */
export async function pipelineNamed(db: Db, reference: string): Promise<PipelineRow> {
  const [name = '', ...version] = reference.split('@');
  const ofVersion = version.length > 0 ? eq(pipelines.version, version.join('@')) : undefined;
  const [found] = await db
    .select()
    .from(pipelines)
    .where(and(eq(pipelines.name, name), ofVersion))
    .orderBy(desc(pipelines.position))
    .limit(1);
  if (found) return found;
  throw new WharfError(
    'not-found',
    `There is no registered pipeline ${quote(reference)}. "wharf pipeline list" shows those that there are.`,
  );
}

export async function chosenPipeline(
  db: Db,
  { pipeline, registered }: Omit<PipelineChoice, 'parameters'>,
): Promise<Pipeline> {
  if (pipeline && !registered) return pipeline;
  const { name, version, definition } = await pipelineNamed(db, registered ?? '');
  return { ...definition, name, version };
}

export async function listPipelines(db: Db, { cursor, limit }: PageRequest): Promise<Page<RegisteredPipeline>> {
  const found = await db
    .select()
    .from(pipelines)
    .where(lt(pipelines.position, positionOfCursor(cursor)))
    .orderBy(desc(pipelines.position))
    .limit(limit + 1);
  const { items, next } = pageOf(found, limit, ({ position }) => position);
  return { items: items.map(presentRegistered), next };
}

/** An app or a value that a parameter gives is checked when that has its value. */
export async function checkAppsCanRun(
  db: Db,
  settings: Settings,
  { steps, parameters = {} }: Pick<Pipeline, 'steps' | 'parameters'>,
): Promise<void> {
  const isOpen = (text: string): boolean => Object.keys(parameters).some((name) => text.includes(`\${${name}}`));
  for (const [name, step] of Object.entries(steps)) {
    if (step.app.includes('${')) continue;
    await inStep(name, async () => {
      const app = await appToRun(db, step.app);
      await environmentFor(db, settings, app, step.environment);
      const open = Object.entries(step.settings).flatMap(([key, value]) => (isOpen(value) ? key : []));
      const asText = open.filter((key) => app.parameters?.[key]).map((key) => [key, { type: 'string' }]);
      settingsFor(
        { ...app, parameters: app.parameters && { ...app.parameters, ...Object.fromEntries(asText) } },
        step.settings,
      );
    });
  }
}

export async function registerPipeline(
  { catalog, settings }: OperationServices,
  user: UserPrincipal,
  { pipeline, name = pipeline.name, version = pipeline.version }: z.output<typeof PipelineRegistration>,
): Promise<RegisteredPipeline> {
  if (!name || !version || !Name.safeParse(name).success)
    throw new WharfError('invalid-request', 'Give the pipeline a version, and a name of letters, digits and . _ + -.');
  const text = JSON.stringify({ ...pipeline, name, version });
  if (text.length > MOST_CHARACTERS)
    throw new WharfError(
      'limit-exceeded',
      'The pipeline is too long to be registered. Keep long settings in a file of its input.',
    );
  const definition: Pipeline = JSON.parse(text);
  await checkAppsCanRun(catalog, settings, pipeline);
  const row = await withLock(catalog, `pipeline name ${name.toLowerCase()}`, async (tx) => {
    const namesakes = await tx.select().from(pipelines).where(sql`lower(name) = lower(${name})`);
    const same = namesakes.find((one) => one.name === name && one.version === version);
    if (same && isDeepStrictEqual(same.definition, definition)) return same;
    // A name alone means its newest version, so nobody may slip one in under another's name.
    if (!isAdministrator(user) && namesakes.some(({ registeredBy }) => registeredBy !== user.id))
      throw new WharfError('forbidden', `The pipeline ${name} is someone else's. Choose another name.`);
    if (same)
      throw new WharfError(
        'already-exists',
        `${name}@${version} is registered with other content, and a pipeline never changes. Give a new version.`,
      );
    if ((await tx.$count(pipelines, eq(pipelines.registeredBy, user.id))) >= MOST_PER_USER)
      throw new WharfError(
        'limit-exceeded',
        `You have registered ${MOST_PER_USER} versions of pipelines, the most for one user.`,
      );
    await recordEvent(tx, {
      type: 'CREATION',
      actor: user,
      subject: { type: 'pipeline', id: `${name}@${version}` },
      details: {},
    });
    return only(await tx.insert(pipelines).values({ name, version, definition, registeredBy: user.id }).returning());
  });
  return presentRegistered(row);
}
