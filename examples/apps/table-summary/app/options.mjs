import { parseArgs } from 'node:util';
import { InputError } from './input-error.mjs';

const USAGE = 'Arguments: [--by COLUMN] [--encoding NAME] [--decimal point|comma]';

/** The parameters of app.yaml that are set. Of two arguments of one name, the last counts. */
function parametersAsArguments() {
  const { WHARF_PARAM_BY: by, WHARF_PARAM_ENCODING: encoding, WHARF_PARAM_DECIMAL: decimal } = process.env;
  const given = Object.entries({ by, encoding, decimal: decimal === 'auto' ? '' : decimal });
  return given.flatMap(([name, value]) => (value ? [`--${name}=${value}`] : []));
}

/**
 * @param {string[]} args
 * @returns {{ by?: string, encoding?: string, decimal?: import('./numbers.mjs').DecimalMark }}
 */
export function parseOptions(args) {
  try {
    const { by, encoding, decimal } = parseArgs({
      args: [...parametersAsArguments(), ...args],
      options: { by: { type: 'string' }, encoding: { type: 'string' }, decimal: { type: 'string' } },
    }).values;
    if (by?.trim() === '') throw new Error('--by needs the name of a column');
    if (decimal !== undefined && decimal !== 'point' && decimal !== 'comma') {
      throw new Error(`"${decimal}" is not a decimal mark`);
    }
    return { by, decimal, encoding: encoding && new TextDecoder(encoding).encoding };
  } catch (error) {
    throw new InputError(`${/** @type {Error} */ (error).message}\n${USAGE}`);
  }
}
