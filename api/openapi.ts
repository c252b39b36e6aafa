import { z } from 'zod';
import {
  createDocument,
  type ZodOpenApiContentObject,
  type ZodOpenApiOperationObject,
  type ZodOpenApiPathsObject,
  type ZodOpenApiResponsesObject,
} from 'zod-openapi';
import { VERSION } from '../lib/version.js';
import { Operation, Warning } from '../model/operations/operations.js';
import { API_ROOT, type Contract, type Contracts } from '../model/routes/contract.js';
import { CONTRACTS, ROUTES_BY_TAG } from '../model/routes/index.js';
import { PROBLEM_MEDIA_TYPE, Problem } from './problem.js';

function contentOf(body: z.ZodType | string): ZodOpenApiContentObject {
  if (body === '') return {};
  return typeof body === 'string' ? { [body]: {} } : { 'application/json': { schema: body } };
}

function describeResponses(route: Contract): ZodOpenApiResponsesObject {
  const content = Object.assign({}, ...[route.response, ...(route.otherTypes ?? [])].map(contentOf));
  const isLocated = route.status === 302 || (route.creates && route.response === Operation);
  const problem = {
    content: { [PROBLEM_MEDIA_TYPE]: { schema: Problem }, ...(route.method === 'GET' && contentOf('text/html')) },
    headers: z.object({ 'Retry-After': z.int().optional().describe('With 429 and 503: how many seconds to wait.') }),
  };
  return {
    [route.status ?? 200]: {
      description: 'Success',
      content,
      ...(isLocated && { headers: z.object({ Location: z.string() }) }),
    },
    ...(route.ranges && {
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

function describeRoute(id: string, route: Contract, tag: string): ZodOpenApiOperationObject {
  const names = [...route.path.matchAll(/\{(\w+)\}/g)].map(([, name]) => [name, z.string()]);
  const idempotencyKey = z.string().optional().describe('Repeating a request with the same key creates nothing new.');
  const ifMatch = z
    .string()
    .optional()
    .describe('The ETag that you read. The edit is refused if there has been another since.');
  const { body } = route;
  return {
    operationId: id,
    tags: [tag],
    summary: route.summary,
    description: route.description,
    security: route.audience === 'anyone' ? [{}, { token: [] }] : [{ token: [] }],
    requestParams: {
      path: z.object(Object.fromEntries(names)),
      query: route.query ?? z.object({}),
      header: z.object({
        ...(route.creates && { 'Idempotency-Key': idempotencyKey }),
        ...(route.edits && { 'If-Match': ifMatch }),
        ...(route.ranges && {
          Range: z.string().optional().describe('Like bytes=0-99.'),
          'If-None-Match': z.string().optional().describe('An ETag that you have the bytes of.'),
        }),
        ...Object.fromEntries(
          Object.entries(route.headers ?? {}).map(([name, meaning]) => [name, z.string().optional().describe(meaning)]),
        ),
      }),
    },
    requestBody: body
      ? { required: typeof body === 'string' || !body.safeParse({}).success, content: contentOf(body) }
      : undefined,
    responses: describeResponses(route),
  };
}

/** The answer to a change of an object gains `warnings` while the archive is behind. */
function allowWarnings({ paths = {}, components }: OpenApiDocument): void {
  const warnings = {
    ...z.toJSONSchema(z.array(Warning)),
    $schema: undefined,
    description: 'Only while the archive is behind.',
  };
  for (const route of Object.values(CONTRACTS as Contracts)) {
    if (route.method === 'GET' || !route.path.startsWith('/objects/') || typeof route.response === 'string') continue;
    const operation = paths[API_ROOT + route.path]?.[route.method.toLowerCase() as Lowercase<Contract['method']>];
    const given = operation?.responses?.[route.status ?? 200].content['application/json'].schema;
    const schema = given.$ref ? components?.schemas?.[given.$ref.split('/').at(-1)] : given;
    schema.properties = { warnings, ...schema.properties };
  }
}

export type OpenApiDocument = ReturnType<typeof createDocument>;

export function openApiDocument(publicUrl: string): OpenApiDocument {
  const paths: ZodOpenApiPathsObject = {};
  for (const [tag, routes] of Object.entries(ROUTES_BY_TAG)) {
    for (const [id, route] of Object.entries(routes as Contracts)) {
      const path = API_ROOT + route.path;
      paths[path] = { ...paths[path], [route.method.toLowerCase()]: describeRoute(id, route, tag) };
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
    tags: Object.keys(ROUTES_BY_TAG).map((name) => ({ name })),
    components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
    paths,
  });
  allowWarnings(document);
  return document;
}
