import type { Attempt } from '../../../../core/people/sign-in/attempt.js';
import { readSignInSettings } from '../../../../core/people/sign-in/settings.js';
import { Throttled } from '../../../../core/people/sign-in/throttle.js';
import { clientAddressOf } from '../../../client-address.js';
import type { ApiContext } from '../../../context.js';
import type { Call } from '../../../route.js';

/** Read on loading, so that a wrong setting stops the start and not someone's sign-in. */
export const settings = readSignInSettings();

/** Set on the response itself, a header stays there when the answer is an error. */
export function forbidCaching(c: ApiContext): void {
  c.res.headers.set('cache-control', 'no-store');
}

export async function attempting<T>(
  { c, services }: Pick<Call, 'c' | 'services'>,
  work: (attempt: Attempt) => Promise<T>,
): Promise<T> {
  forbidCaching(c);
  try {
    return await work({ catalog: services.catalog, settings, address: clientAddressOf(c, settings.addressHeader) });
  } catch (error) {
    if (error instanceof Throttled) c.res.headers.set('retry-after', String(error.seconds));
    throw error;
  }
}
