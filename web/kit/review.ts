import type { HonoRequest } from 'hono';
import { isReviewer, type Principal } from '../../model/people/roles.js';
import { LINK_PARAMETER } from '../../model/people/sign-in.js';

/** The secret of the reviewer link that a reader has come by, which the addresses in the answer need too. */
export function reviewOf({
  c,
  principal,
}: {
  c: { req: Pick<HonoRequest, 'query'> };
  principal: Principal;
}): string | undefined {
  return isReviewer(principal) ? c.req.query(LINK_PARAMETER) : undefined;
}
