import { z } from 'zod';
import { duration, parseSettings } from '../settings/settings.js';

const Environment = z.object({
  WHARF_SEARCH_CHARACTERS: z.coerce.number().int().positive().default(50_000_000),
  WHARF_SEARCH_EXTRACTION_TIMEOUT: duration('5m'),
});

/** For one file. */
export interface ExtractionLimits {
  characters: number;
  timeoutMs: number;
}

export function readExtractionLimits(): ExtractionLimits {
  const values = parseSettings(Environment);
  return { characters: values.WHARF_SEARCH_CHARACTERS, timeoutMs: values.WHARF_SEARCH_EXTRACTION_TIMEOUT };
}
