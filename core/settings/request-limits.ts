import { z } from 'zod';
import { duration, parseSettings } from './settings.js';

const requests = (fallback: number) => z.coerce.number().int().min(0).default(fallback);
const upToADay = (fallback: string) => duration(fallback).refine((ms) => ms <= 86_400_000, 'must be at most a day');

const Environment = z.object({
  WHARF_RATE_LIMIT_USER: requests(50_000),
  WHARF_RATE_LIMIT_ADDRESS: requests(5000),
  WHARF_RATE_LIMIT_WINDOW: upToADay('10s'),
  WHARF_REQUEST_TIMEOUT: upToADay('60s'),
});

export interface RequestLimits {
  /** Requests in a window. Zero is no limit. */
  perUser: number;
  perAddress: number;
  windowMs: number;
  /** How long a client has for its headers, and again for a body that is not an upload. */
  timeoutMs: number;
}

export function readRequestLimits(): RequestLimits {
  const values = parseSettings(Environment);
  return {
    perUser: values.WHARF_RATE_LIMIT_USER,
    perAddress: values.WHARF_RATE_LIMIT_ADDRESS,
    windowMs: values.WHARF_RATE_LIMIT_WINDOW,
    timeoutMs: values.WHARF_REQUEST_TIMEOUT,
  };
}
