import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import type { Fields } from '../../../lib/datacite/elements.js';
import { readDataCiteXml } from '../../../lib/datacite/xml-reader.js';
import { writeDataCiteXml } from '../../../lib/datacite/xml-writer.js';
import { newId } from '../../../lib/ids.js';
import { quote } from '../../../lib/paths.js';
import { bareFormOf } from '../../../model/objects/pids.js';
import type { RegistrarAccount } from '../../settings/settings.js';
import { type PidProvider, Registrar, type Visibility } from './provider.js';

const Doi = z.object({ data: z.object({ attributes: z.object({ state: z.string() }) }) });
const HeldDoi = z.object({
  data: z.object({ attributes: z.object({ state: z.string(), url: z.string().nullish(), xml: z.string().nullish() }) }),
});
const Errors = z.object({ errors: z.array(z.object({ title: z.string(), source: z.string().optional() })) });

/** By the state that is wanted: the events that lead there from the others, and the states that will do. */
const WAYS: Record<Visibility, { events: (string | undefined)[]; states: string[] }> = {
  reserved: { events: [undefined], states: ['draft', 'registered', 'findable'] },
  resolving: { events: ['register', 'hide'], states: ['registered'] },
  findable: { events: ['publish'], states: ['findable'] },
};

/** Leaves out what may rightly differ: the DOI's case, a publisher who has been renamed, and an embargo that has ended. */
function lastingFields(xml: string): Fields {
  const { identifier: _, publisher: __, dates = [], ...fields } = readDataCiteXml(xml);
  return { ...fields, dates: (dates as Fields[]).filter(({ dateType }) => dateType !== 'Available') };
}

function differenceInXml(held: string, wanted: string): string | undefined {
  const right = lastingFields(wanted);
  try {
    const found = lastingFields(held);
    const wrong = Object.keys({ ...right, ...found }).filter((name) => !isDeepStrictEqual(found[name], right[name]));
    return wrong.length > 0 ? `DataCite has other metadata for it: ${wrong.join(', ')}.` : undefined;
  } catch {
    return 'DataCite has no readable metadata for it.';
  }
}

export function dataCiteProvider(account: RegistrarAccount, timeoutMs: number): PidProvider {
  const registrar = new Registrar('DataCite', account, timeoutMs);
  return {
    choose: () => `doi:${account.prefix}/${newId(10)}`,
    async register({ pid, url, record, visibility }, signal) {
      const doi = bareFormOf(pid);
      const attributes = { doi, url, xml: Buffer.from(writeDataCiteXml(record)).toString('base64') };
      const { events, states } = WAYS[visibility];
      let state: string | undefined;
      for (const event of events) {
        // PUT creates or updates, so a repetition cannot make a second DOI.
        const body = {
          type: 'application/vnd.api+json',
          json: { data: { type: 'dois', attributes: { ...attributes, event } } },
        };
        const answer = await registrar.call('PUT', `/dois/${doi}`, body, signal);
        const errors = Errors.safeParse(answer.json).data?.errors.map(({ source, title }) =>
          source ? `${source}: ${title}` : title,
        );
        if (answer.status >= 300) throw registrar.refusal(pid, answer, errors?.join('; '));
        // An event that does not apply is ignored without an error.
        state = Doi.safeParse(answer.json).data?.data.attributes.state;
        if (state && states.includes(state)) return;
      }
      throw registrar.refusal(pid, { status: 200, json: undefined }, `it is left in the state ${state ?? 'unknown'}`);
    },
    async compare({ pid, url, record, visibility }, signal) {
      const answer = await registrar.call('GET', `/dois/${bareFormOf(pid)}`, undefined, signal);
      if (answer.status === 404) return 'DataCite does not know it.';
      const held = HeldDoi.safeParse(answer.json).data?.data.attributes;
      if (!held) throw registrar.refusal(pid, answer, 'its record cannot be read');
      if (held.url !== url) return `At DataCite it leads to ${quote(held.url ?? '')}, not to ${url}.`;
      const { states } = WAYS[visibility];
      if (!states.includes(held.state)) return `At DataCite its state is ${quote(held.state)}, not ${states[0]}.`;
      return differenceInXml(Buffer.from(held.xml ?? '', 'base64').toString(), writeDataCiteXml(record));
    },
  };
}
