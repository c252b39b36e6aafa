import { readdir } from 'node:fs/promises';
import { basename } from 'node:path';
import { unlessMissing } from '../../../lib/files/files.js';
import { OtherView } from '../../../model/objects/views.js';
import { BUILT_IN_PROCESSORS } from '../../../model/transfers/processors.js';
import type { Settings } from '../../settings/settings.js';

/** The built-in processors, and one for each NAME.mjs in WHARF_PROCESSOR_FOLDER. */
export async function processorNames({ processorFolder }: Settings): Promise<string[]> {
  const files = (processorFolder && (await unlessMissing(readdir(processorFolder)))) || [];
  const own = files.filter((file) => file.endsWith('.mjs')).map((file) => basename(file, '.mjs'));
  return [...new Set([...BUILT_IN_PROCESSORS, ...own.filter((name) => OtherView.safeParse(name).success).sort()])];
}
