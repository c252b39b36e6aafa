import { resolve } from 'node:path';
import ms from 'ms';
import { z } from 'zod';
import { BETANUMERIC } from '../../lib/ark.js';
import { WharfError } from '../../lib/errors.js';
import { describeIssues, Name, prose } from '../../lib/fields.js';
import { parseBytes } from '../../lib/quantities.js';
import { ACCESS_POINTS, type AccessPoint } from '../../model/transfers/transfers.js';

export function duration(fallback: string) {
  return z
    .string()
    .regex(/^\d+(\.\d+)?(ms|s|m|h|d)$/, 'must be a number and a unit, such as 30s, 12h or 7d')
    .transform((text) => Math.round(ms(text as ms.StringValue)))
    .refine((milliseconds) => milliseconds > 0, 'must be more than zero')
    .prefault(fallback);
}

const BaseUrl = z.url({ protocol: /^https?$/ }).transform((url) => url.replace(/\/+$/, ''));
const ArkPart = z
  .string()
  .regex(new RegExp(`^[${BETANUMERIC}]+$`), 'must be digits and lower-case consonants but l and y');

const Size = z.string().transform(parseBytes).pipe(z.number('must be a size such as 500MB or 2GiB'));

const AccessPoints = z
  .string()
  .transform((text) => text.split(',').map((name) => name.trim()))
  .pipe(z.array(z.enum(['http', ...ACCESS_POINTS])));

const Folder = z.string().transform((path) => resolve(path));

const Replicas = z
  .string()
  .transform((text) =>
    text
      .split(',')
      .map((address) => address.trim())
      .filter(Boolean),
  )
  .pipe(
    z.array(
      z
        .string()
        .regex(
          /^(s3:\/\/[a-z0-9][a-z0-9.-]+([/?].*)?|(?![a-z][\w+.-]*:\/\/).+)$/,
          'must be a folder or s3://BUCKET/PREFIX',
        ),
    ),
  );

export const OAI_IDENTIFIER = /^[a-zA-Z][a-zA-Z0-9-]*(\.[a-zA-Z][a-zA-Z0-9-]*)+$/;

const Environment = z.object({
  WHARF_DATABASE_URL: z.string().optional(),
  WHARF_PUBLIC_URL: BaseUrl.optional(),
  WHARF_TEMPORAL_UI_URL: BaseUrl.optional(),
  WHARF_STAGING_TTL: duration('7d'),
  WHARF_STAGING_RESERVE: Size.optional(),
  WHARF_VISITOR_TTL: duration('5m'),
  WHARF_VISITOR_STAGING: Size.prefault('10GiB'),
  WHARF_ACCESS_POINTS: AccessPoints.default([...ACCESS_POINTS]),
  WHARF_SHARED_FOLDER: Folder.optional(),
  WHARF_SHARED_FOLDER_URL: z.string().optional(),
  WHARF_DROP_FOLDER: Folder.optional(),
  WHARF_WRITER_GRACE: duration('1h'),
  WHARF_PROCESSOR_FOLDER: Folder.optional(),
  WHARF_HEARTBEAT_TIMEOUT: duration('15s'),
  WHARF_STALL_TIMEOUT: duration('30m'),
  WHARF_RECONCILE_INTERVAL: duration('5s'),
  WHARF_DELETION_GRACE: duration('30d'),
  WHARF_PURGE_INTERVAL: duration('1h'),
  WHARF_SWEEP_INTERVAL: duration('1h'),
  WHARF_REPLICA: Replicas.default([]),
  WHARF_MIN_COPIES: z.coerce.number().int().min(1).optional(),
  WHARF_VERIFY_INTERVAL: duration('1d'),
  WHARF_VERIFY_BUDGET: Size.prefault('100GB'),
  WHARF_ARK_NAAN: ArkPart.default('99999'),
  WHARF_ARK_SHOULDER: ArkPart.default('fk4'),
  WHARF_PID_PROVIDER: z.enum(['ark', 'datacite', 'handle']).default('ark'),
  WHARF_REGISTRAR_TIMEOUT: duration('30s'),
  WHARF_ADMIN_EMAIL: z.email().default('nobody@datawharf.invalid'),
  WHARF_REPOSITORY_NAME: prose(200).default('Datawharf'),
  WHARF_OAI_IDENTIFIER: z.string().regex(OAI_IDENTIFIER, 'must be a domain name with a dot').optional(),
  WHARF_OAI_PAGE_SIZE: z.coerce.number().int().min(1).max(1000).default(100),
  WHARF_NODE_NAME: Name.optional(),
  WHARF_NODE_TIMEOUT: duration('10m'),
  WHARF_RULE_CHAIN_DEPTH: z.coerce.number().int().min(1).default(5),
  WHARF_RULE_CHAIN_TASKS: z.coerce.number().int().min(0).default(25),
  WHARF_TEMPORAL_PORT: z.coerce.number().int().min(0).max(65_535).default(0),
  WHARF_LOG_LEVEL: z.enum(['debug', 'info', 'warn', 'error']).optional(),
});

/** Reads settings from the environment, where an empty one counts as unset. */
export function parseSettings<Schema extends z.ZodType>(schema: Schema): z.output<Schema> {
  const parsed = schema.safeParse(Object.fromEntries(Object.entries(process.env).filter(([, value]) => value)));
  if (parsed.success) return parsed.data;
  throw new WharfError('cannot-start', `A setting is wrong. ${describeIssues(parsed.error)}.`);
}

export interface RegistrarAccount {
  url: string;
  prefix: string;
  user: string;
  password: string;
}

/** All four of a registrar's settings, or none. */
function readAccount(name: 'DATACITE' | 'HANDLE', isNeeded: boolean): RegistrarAccount | undefined {
  const required = z.string('is missing');
  const fields = {
    URL: BaseUrl,
    PREFIX: required.regex(/^[\w.]+$/, 'must be like 10.1234'),
    USER: required,
    PASSWORD: required,
  };
  const shape = Object.fromEntries(Object.entries(fields).map(([field, schema]) => [`WHARF_${name}_${field}`, schema]));
  if (!isNeeded && !Object.keys(shape).some((key) => process.env[key])) return undefined;
  const [url = '', prefix = '', user = '', password = ''] = Object.values(parseSettings(z.object(shape)));
  return { url, prefix, user, password };
}

export function readSettings() {
  const values = parseSettings(Environment);
  return {
    databaseUrl: values.WHARF_DATABASE_URL,
    publicUrl: values.WHARF_PUBLIC_URL,
    temporalUiUrl: values.WHARF_TEMPORAL_UI_URL,
    stagingTtlMs: values.WHARF_STAGING_TTL,
    stagingReserve: values.WHARF_STAGING_RESERVE,
    visitors: {
      ttlMs: Math.min(values.WHARF_VISITOR_TTL, values.WHARF_STAGING_TTL),
      bytes: values.WHARF_VISITOR_STAGING,
    },
    accessPoints: ACCESS_POINTS.filter(
      (name) => values.WHARF_ACCESS_POINTS.includes(name) && (name !== 'shared-folder' || values.WHARF_SHARED_FOLDER),
    ),
    sharedFolder: values.WHARF_SHARED_FOLDER,
    sharedFolderUrl: values.WHARF_SHARED_FOLDER_URL?.replace(/\/+$/, '') ?? values.WHARF_SHARED_FOLDER,
    dropFolder: values.WHARF_DROP_FOLDER,
    writerGraceMs: values.WHARF_WRITER_GRACE,
    processorFolder: values.WHARF_PROCESSOR_FOLDER,
    heartbeatTimeoutMs: values.WHARF_HEARTBEAT_TIMEOUT,
    stallTimeoutMs: values.WHARF_STALL_TIMEOUT,
    reconcileIntervalMs: values.WHARF_RECONCILE_INTERVAL,
    deletionGraceMs: values.WHARF_DELETION_GRACE,
    purgeIntervalMs: Math.max(1000, values.WHARF_PURGE_INTERVAL),
    sweepIntervalMs: Math.max(1000, values.WHARF_SWEEP_INTERVAL),
    replicas: values.WHARF_REPLICA,
    minCopies: values.WHARF_MIN_COPIES ?? 1 + new Set(values.WHARF_REPLICA).size,
    verify: { intervalMs: Math.max(1000, values.WHARF_VERIFY_INTERVAL), budget: values.WHARF_VERIFY_BUDGET },
    ark: { naan: values.WHARF_ARK_NAAN, shoulder: values.WHARF_ARK_SHOULDER },
    node: { name: values.WHARF_NODE_NAME, timeoutMs: values.WHARF_NODE_TIMEOUT },
    ruleChain: { depth: values.WHARF_RULE_CHAIN_DEPTH, tasks: values.WHARF_RULE_CHAIN_TASKS },
    temporalPort: values.WHARF_TEMPORAL_PORT,
    pidScheme: ({ ark: 'ark', datacite: 'doi', handle: 'hdl' } as const)[values.WHARF_PID_PROVIDER],
    datacite: readAccount('DATACITE', values.WHARF_PID_PROVIDER === 'datacite'),
    handle: readAccount('HANDLE', values.WHARF_PID_PROVIDER === 'handle'),
    registrarTimeoutMs: values.WHARF_REGISTRAR_TIMEOUT,
    repositoryName: values.WHARF_REPOSITORY_NAME,
    adminEmail: values.WHARF_ADMIN_EMAIL,
    oai: { identifier: values.WHARF_OAI_IDENTIFIER, pageSize: values.WHARF_OAI_PAGE_SIZE },
  };
}

export type Settings = ReturnType<typeof readSettings>;

export function checkAccessPoint({ accessPoints }: Settings, name: AccessPoint): void {
  if (!accessPoints.includes(name))
    throw new WharfError('not-found', `The access point ${name} is off on this server.`);
}
