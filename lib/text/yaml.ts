import { parse as parseYaml, YAMLError } from 'yaml';
import { messageOf, WharfError } from '../errors.js';

export function readYaml(text: string, place: string): unknown {
  try {
    // In this schema every value but null is text, so that 1.10, 007 and "no" stay as they were typed.
    return parseYaml(text.replace(/\r\n?/g, '\n'), { schema: 'failsafe', customTags: ['null'], logLevel: 'error' });
  } catch (error) {
    const reason = error instanceof YAMLError ? error.message.replace(/:?\n[\s\S]*/, '') : messageOf(error);
    throw new WharfError('invalid-metadata', `${place} is not valid YAML: ${reason}.`);
  }
}
