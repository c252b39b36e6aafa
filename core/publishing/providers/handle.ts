import { z } from 'zod';
import { WharfError } from '../../../lib/errors.js';
import { newId } from '../../../lib/ids.js';
import { bareFormOf } from '../../../model/objects/pids.js';
import type { RegistrarAccount } from '../../settings/settings.js';
import { type PidProvider, Registrar, type Registration } from './provider.js';

const Reply = z.object({ responseCode: z.number(), message: z.string().optional() });
const Held = z.object({ values: z.array(z.object({ type: z.string(), data: z.object({ value: z.unknown() }) })) });
const [SUCCESS, SERVER_ERROR, NOT_FOUND, NO_VALUES] = [1, 2, 100, 200];

function fieldsOf({ url, object, size, sha256 }: Registration): [type: string, value: string][] {
  return Object.entries({ URL: url, OBJECT_ID: object, SIZE: String(size), SHA256: String(sha256) });
}

export function handleProvider(account: RegistrarAccount, timeoutMs: number): PidProvider {
  // The user is INDEX:PREFIX/NAME, whose colon would end it in Basic authentication.
  const user = account.user.replace(':', '%3A');
  const registrar = new Registrar('The handle server', { ...account, user }, timeoutMs);
  const administrator = { handle: `0.NA/${account.prefix}`, index: 200, permissions: '011111110011' };
  return {
    choose: () => `hdl:${account.prefix}/${newId(10)}`,
    async register(registration, signal) {
      const { pid, visibility } = registration;
      // A handle has no hidden state, so it is written only on release.
      if (visibility === 'reserved') return;
      const values = [
        ...fieldsOf(registration).map(([type, value], at) => ({
          index: at + 1,
          type,
          data: { format: 'string', value },
        })),
        { index: 100, type: 'HS_ADMIN', data: { format: 'admin', value: administrator } },
      ];
      const body = { type: 'application/json', json: { values } };
      const answer = await registrar.call('PUT', `/api/handles/${bareFormOf(pid)}`, body, signal);
      const { responseCode, message } = Reply.safeParse(answer.json).data ?? {};
      if (responseCode === SERVER_ERROR)
        throw new WharfError('unavailable', 'The handle server reports a fault of its own.');
      if (answer.status >= 300 || responseCode !== SUCCESS)
        throw registrar.refusal(pid, answer, message ?? `response code ${responseCode}`);
    },
    async compare(registration, signal) {
      const { pid } = registration;
      // `auth` asks the primary server, and not a cache or a mirror that may lag.
      const answer = await registrar.call('GET', `/api/handles/${bareFormOf(pid)}?auth=true`, undefined, signal);
      const { responseCode, message } = Reply.safeParse(answer.json).data ?? {};
      if (responseCode === NOT_FOUND || responseCode === NO_VALUES) return 'The handle server does not know it.';
      const values = responseCode === SUCCESS ? Held.safeParse(answer.json).data?.values : undefined;
      if (!values) throw registrar.refusal(pid, answer, message ?? 'its record cannot be read');
      const wrong = fieldsOf(registration).filter(([type, value]) => {
        const held = values.filter((one) => one.type === type);
        return held.length !== 1 || held[0]?.data.value !== value;
      });
      return wrong.length > 0
        ? `The handle server has another ${wrong.map(([type]) => type).join(', ')} for it.`
        : undefined;
    },
  };
}
