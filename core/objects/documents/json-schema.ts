import { Ajv, type AnySchema, type ErrorObject, type Options, type ValidateFunction } from 'ajv';
import { Ajv2019 } from 'ajv/dist/2019.js';
import { Ajv2020 } from 'ajv/dist/2020.js';
import draft6 from 'ajv/dist/refs/json-schema-draft-06.json' with { type: 'json' };
import formats from 'ajv-formats';
import { messageOf } from '../../../lib/errors.js';
import type { SchemaFile } from '../../../model/objects/schemas.js';

/** Patterns that were written for other languages have escapes such as `\_`, which Unicode mode refuses. */
function tolerantRegExp(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags);
  } catch {
    return new RegExp(pattern);
  }
}

// Communities add keywords of their own, so it is not strict. Without `loadSchema`, Ajv fetches nothing.
const OPTIONS: Options = {
  strict: false,
  logger: false,
  allErrors: true,
  ownProperties: true,
  code: { regExp: Object.assign(tolerantRegExp, { code: 'tolerantRegExp' }) },
};

function validatorFor(dialect: string): Pick<Ajv, 'addSchema' | 'getSchema'> {
  if (/draft-0[0-4]/.test(dialect)) throw new Error(`${dialect} is too old; use draft 6, 7, 2019-09 or 2020-12`);
  if (/draft-0[67]/.test(dialect)) return formats.default(new Ajv(OPTIONS).addMetaSchema(draft6));
  return formats.default(dialect.includes('2019-09') ? new Ajv2019(OPTIONS) : new Ajv2020(OPTIONS));
}

function parseSchema({ path, text }: SchemaFile): AnySchema {
  try {
    const schema = JSON.parse(text);
    if (typeof schema !== 'boolean' && !(schema instanceof Object && !Array.isArray(schema)))
      throw new Error('it must be an object');
    return schema;
  } catch (error) {
    throw new Error(`${path} is neither JSON Schema nor XSD (${messageOf(error)})`);
  }
}

export function compileJsonSchema(files: SchemaFile[]): ValidateFunction {
  const schemas = files.map(parseSchema);
  const [main] = schemas;
  const ajv = validatorFor(typeof main === 'object' ? String(main.$schema) : '');
  for (const [index, schema] of schemas.entries()) ajv.addSchema(schema, files[index]?.path);
  const validate = ajv.getSchema(files[0]?.path ?? '');
  if (!validate) throw new Error('its first file cannot be found under its path');
  // Such a function answers with a promise, which would pass for "valid".
  if ('$async' in validate) throw new Error('$async is not part of JSON Schema');
  return validate;
}

function describe({ instancePath, message, params }: ErrorObject): string {
  const detail = params.additionalProperty ?? params.unevaluatedProperty ?? params.allowedValues;
  return `${instancePath || 'the top level'} ${message}${detail === undefined ? '' : ` (${JSON.stringify(detail)})`}`;
}

export function jsonProblems(text: string, files?: SchemaFile[]): string[] {
  const value = JSON.parse(text);
  const validate = files && compileJsonSchema(files);
  return !validate || validate(value) ? [] : (validate.errors ?? []).map(describe);
}
