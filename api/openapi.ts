import { z } from 'zod';
import {
  createDocument,
  type ZodOpenApiContentObject,
  type ZodOpenApiOperationObject,
  type ZodOpenApiPathsObject,
  type ZodOpenApiResponsesObject,
} from 'zod-openapi';
import { Operation, Warning } from '../core/model/operations.js';
import { VERSION } from '../core/version.js';
import { API_ROOT } from './context.js';
import { PROBLEM_MEDIA_TYPE, Problem } from './problem.js';
import type { RouteSpec } from './route.js';
import { ROUTES } from './routes/index.js';

function contentOf(body: z.ZodType | string): ZodOpenApiContentObject {
  if (body === '') return {};
  return typeof body === 'string' ? { [body]: {} } : { 'application/json': { schema: body } };
}

function describeResponses(spec: RouteSpec): ZodOpenApiResponsesObject {
  const content = Object.assign({}, ...[spec.response, ...(spec.otherTypes ?? [])].map(contentOf));
  const isLocated = spec.status === 302 || (spec.creates && spec.response === Operation);
  const problem = {
    content: { [PROBLEM_MEDIA_TYPE]: { schema: Problem }, ...(spec.method === 'GET' && contentOf('text/html')) },
    headers: z.object({ 'Retry-After': z.int().optional().describe('With 429 and 503: how many seconds to wait.') }),
  };
  return {
    [spec.status ?? 200]: {
      description: 'Success',
      content,
      ...(isLocated && { headers: z.object({ Location: z.string() }) }),
    },
    ...(spec.ranges && {
      206: {
        description: 'The range that was asked for',
        content,
        headers: z.object({ 'Content-Range': z.string().regex(/^bytes \d+-\d+\/\d+$/) }),
      },
      304: { description: 'It matches If-None-Match', headers: z.object({ ETag: z.string() }) },
    }),
    '4XX': { description: 'A refusal', ...problem },
    '5XX': { description: 'A fault of the server', ...problem },
  };
}

function describeRoute(spec: RouteSpec, tag: string): ZodOpenApiOperationObject {
  const names = [...spec.path.matchAll(/\{(\w+)\}/g)].map(([, name]) => [name, z.string()]);
  const idempotencyKey = z.string().optional().describe('Repeating a request with the same key creates nothing new.');
  const ifMatch = z
    .string()
    .optional()
    .describe('The ETag that you read. The edit is refused if there has been another since.');
  const { body } = spec;
  return {
    operationId: spec.id,
    tags: [tag],
    summary: spec.summary,
    description: spec.description,
    security: spec.audience === 'anyone' ? [{}, { token: [] }] : [{ token: [] }],
    requestParams: {
      path: z.object(Object.fromEntries(names)),
      query: spec.query ?? z.object({}),
      header: z.object({
        ...(spec.creates && { 'Idempotency-Key': idempotencyKey }),
        ...(spec.edits && { 'If-Match': ifMatch }),
        ...(spec.ranges && {
          Range: z.string().optional().describe('Like bytes=0-99.'),
          'If-None-Match': z.string().optional().describe('An ETag that you have the bytes of.'),
        }),
        ...Object.fromEntries(
          Object.entries(spec.headers ?? {}).map(([name, meaning]) => [name, z.string().optional().describe(meaning)]),
        ),
      }),
    },
    requestBody: body
      ? { required: typeof body === 'string' || !body.safeParse({}).success, content: contentOf(body) }
      : undefined,
    responses: describeResponses(spec),
  };
}

/** The answer to a change of an object gains `warnings` while the archive is behind. */
function allowWarnings({ paths = {}, components }: OpenApiDocument): void {
  const warnings = {
    ...z.toJSONSchema(z.array(Warning)),
    $schema: undefined,
    description: 'Only while the archive is behind.',
  };
  for (const { spec } of Object.values(ROUTES).flat()) {
    if (spec.method === 'GET' || !spec.path.startsWith('/objects/') || typeof spec.response === 'string') continue;
    const operation = paths[API_ROOT + spec.path]?.[spec.method.toLowerCase() as Lowercase<RouteSpec['method']>];
    const given = operation?.responses?.[spec.status ?? 200].content['application/json'].schema;
    const schema = given.$ref ? components?.schemas?.[given.$ref.split('/').at(-1)] : given;
    schema.properties = { warnings, ...schema.properties };
  }
}

export type OpenApiDocument = ReturnType<typeof createDocument>;

export function openApiDocument(publicUrl: string): OpenApiDocument {
  const paths: ZodOpenApiPathsObject = {};
  for (const [tag, routes] of Object.entries(ROUTES)) {
    for (const { spec } of routes) {
      const path = API_ROOT + spec.path;
      paths[path] = { ...paths[path], [spec.method.toLowerCase()]: describeRoute(spec, tag) };
    }
  }
  const document = createDocument({
    openapi: '3.1.0',
    info: {
      title: 'Datawharf API',
      version: VERSION,
      description:
        'Send a token as "Authorization: Bearer TOKEN". Errors are RFC 9457 problem documents with a stable code. ' +
        'Lists page by cursor. In {path}, each name is percent-encoded and slashes stay as they are.',
      license: { name: 'Apache-2.0', identifier: 'Apache-2.0' },
    },
    servers: [{ url: publicUrl }],
    tags: Object.keys(ROUTES).map((name) => ({ name })),
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    paths,
  });
  allowWarnings(document);
  return document;
}
