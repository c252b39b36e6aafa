import type { Child } from 'hono/jsx';
import { API_ROOT } from '../model/routes/contract.js';
import type { View } from './kit/layout.js';
import type { Site } from './kit/site.js';

// The parts of OpenAPI that the generated document uses.
interface Schema {
  $ref?: string;
  type?: string | string[];
  description?: string;
  default?: unknown;
  enum?: string[];
  items?: Schema;
  anyOf?: Schema[];
  properties?: Record<string, Schema>;
  required?: string[];
}

type Content = Record<string, { schema?: Schema }>;

interface Endpoint {
  operationId: string;
  tags: string[];
  summary: string;
  description?: string;
  security: object[];
  parameters?: { name: string; in: string; required?: boolean; description?: string; schema: Schema }[];
  requestBody?: { content: Content };
  responses: Record<string, { content?: Content }>;
}

function joined(parts: Child[], separator: string): Child {
  return parts.flatMap((part, index) => (index > 0 ? [separator, part] : [part]));
}

function typeOf(schema: Schema): Child {
  const name = schema.$ref?.split('/').at(-1);
  if (name) return <a href={`#${name}`}>{name}</a>;
  if (schema.enum) return schema.enum.join(' | ');
  if (schema.anyOf) return joined(schema.anyOf.map(typeOf), ' or ');
  if (schema.items) return ['list of ', typeOf(schema.items)];
  return schema.properties ? `{ ${Object.keys(schema.properties).join(', ')} }` : [schema.type].flat().join(' or ');
}

function Fields({ schema: { properties = {}, required = [] } }: { schema: Schema }) {
  return (
    <table class="records fields">
      {Object.entries(properties).map(([name, field]) => (
        <tr>
          <td>
            <code>{name}</code> {!required.includes(name) && <span class="faint">optional</span>}
          </td>
          <td>{typeOf(field)}</td>
          <td>
            {field.description} {field.default !== undefined && `Default: ${JSON.stringify(field.default)}`}
          </td>
        </tr>
      ))}
    </table>
  );
}

function Body({ heading, content = {} }: { heading: string; content?: Content }) {
  const [mediaType, { schema } = {}] = Object.entries(content)[0] ?? [];
  return mediaType ? (
    <>
      <h4>
        {heading}: {schema?.$ref ? typeOf(schema) : mediaType}
      </h4>
      {schema?.properties && <Fields schema={schema} />}
    </>
  ) : null;
}

function Route({ method, path, endpoint }: { method: string; path: string; endpoint: Endpoint }) {
  const parameters = (endpoint.parameters ?? []).filter((parameter) => parameter.in !== 'path');
  const properties = Object.fromEntries(
    parameters.map(({ name, schema, description }) => [name, { description, ...schema }]),
  );
  const required = parameters.filter((parameter) => parameter.required).map(({ name }) => name);
  const [status, success] = Object.entries(endpoint.responses)[0] ?? [];
  return (
    <section id={endpoint.operationId}>
      <h3>
        <code>{`${method.toUpperCase()} ${path}`}</code>
      </h3>
      <p>
        {endpoint.summary}. {endpoint.description}{' '}
        {endpoint.security.length > 1 && <span class="faint">A token is optional.</span>}
      </p>
      {parameters.length > 0 && <h4>Parameters</h4>}
      {parameters.length > 0 && <Fields schema={{ properties, required }} />}
      <Body heading="Request" content={endpoint.requestBody?.content} />
      <Body heading={`Response ${status}`} content={success?.content} />
    </section>
  );
}

export function referenceView(site: Site): View {
  const { info, tags = [], paths = {}, components } = site.openApiDocument();
  const routes = Object.entries(paths as Record<string, Record<string, Endpoint>>).flatMap(([path, methods]) =>
    Object.entries(methods).map(([method, endpoint]) => ({ method, path, endpoint })),
  );
  const content = (
    <>
      <p>
        {info.description} This page shows <a href={`${API_ROOT}/openapi.json`}>the OpenAPI document</a>.
      </p>
      <nav aria-label="Sections">
        {joined(
          tags.map(({ name }) => <a href={`#${name}`}>{name}</a>),
          ' · ',
        )}
      </nav>
      {tags.map(({ name }) => (
        <>
          <h2 id={name}>{name}</h2>
          {routes
            .filter(({ endpoint }) => endpoint.tags.includes(name))
            .map((route) => (
              <Route {...route} />
            ))}
        </>
      ))}
      <h2>Schemas</h2>
      {Object.entries((components?.schemas ?? {}) as Record<string, Schema>).map(([name, schema]) => (
        <section id={name}>
          <h3>{name}</h3>
          <Fields schema={schema} />
        </section>
      ))}
    </>
  );
  return { title: info.title, content };
}
