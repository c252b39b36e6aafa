// The servers that Datawharf talks to. None is asked unless the settings or the home name it.
import { WharfClient } from '../../client/client.js';
import type { temporalSettings } from '../../core/operations/dispatcher.js';
import { adviceOnNamespace, isMissingNamespace, TemporalProbe } from '../../core/operations/probe.js';
import { commandToRegister } from '../../core/operations/search-attributes.js';
import { newFlow, OpenIdProvider } from '../../core/people/sign-in/openid-provider.js';
import { readSignInSettings } from '../../core/people/sign-in/settings.js';
import { Registrar } from '../../core/publishing/providers/provider.js';
import type { RegistrarAccount, Settings } from '../../core/settings/settings.js';
import { temporalFor } from '../../core/tasks/node-settings.js';
import { systemCode } from '../../lib/errors.js';
import {
  examine,
  type Finding,
  failed,
  hasFailed,
  ok,
  rootReasonOf,
  skipped,
  type Verdict,
  warning,
} from './finding.js';

const TIMEOUT_MS = 10_000;

type TemporalSettings = ReturnType<typeof temporalSettings>;

export const REACH_TEMPORAL = 'Start it, and check TEMPORAL_ADDRESS, TEMPORAL_API_KEY and the TEMPORAL_TLS settings.';

/** Never a failure, since work goes on without them. */
async function judgeAttributes(probe: TemporalProbe): Promise<Verdict> {
  const lacking = await probe.lackingAttributes().catch(rootReasonOf);
  if (typeof lacking === 'string')
    return warning(`Workflows cannot be searched: ${lacking}`, "Let this client list the namespace's workflows.");
  if (lacking.length === 0) return ok('Workflows can be searched by user, object, state and more.');
  return warning(
    `The namespace lacks ${lacking.join(', ')}. Work goes on, but its workflows cannot be searched by any of ours.`,
    `As Temporal's administrator, run: ${commandToRegister(probe.namespace, lacking)}`,
  );
}

export async function checkTemporal(
  settings: TemporalSettings,
  remedy: string,
  startWorker: string,
): Promise<Finding[]> {
  const probe = new TemporalProbe(settings);
  const { address, namespace } = probe;
  const server = await examine('temporal', remedy, () =>
    probe.check().then(
      () => ok(`It answers at ${address} (gRPC), and has the namespace ${namespace}.`),
      (error) =>
        isMissingNamespace(error)
          ? failed(`It has no namespace ${namespace}.`, adviceOnNamespace(namespace))
          : Promise.reject(error),
    ),
  );
  const workers = await examine('workers', remedy, async () => {
    if (hasFailed(server)) return skipped('Only Temporal knows them.');
    const polling = await probe.workers();
    if (polling.length === 0) return failed('No worker asks for work, so no operation moves.', startWorker);
    return ok(`Lately asking for work: ${polling.sort().join(', ')}.`);
  });
  const attributes = hasFailed(server) ? [] : await examine('search attributes', remedy, () => judgeAttributes(probe));
  return [...server, ...attributes, ...workers];
}

export function checkApi(url: string | undefined, remedy: string): Promise<Finding[]> {
  return examine('api', remedy, async () => {
    if (!url) return skipped('Neither WHARF_URL nor WHARF_PUBLIC_URL names one.');
    const response = await fetch(`${url.replace(/\/+$/, '')}/readyz`, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const { status, checks = {} } = (await response.json().catch(() => ({}))) as { status?: unknown; checks?: object };
    if (response.ok && status === 'ok') return ok(`${url} is ready.`);
    const lacking = Object.entries(checks).flatMap(([name, isUp]) => (isUp ? [] : [name]));
    if (lacking.length > 0)
      return failed(
        `${url} does not reach: ${lacking.join(', ')}.`,
        'Run "wharf doctor" on its machine, with its settings.',
      );
    return failed(`${url} answers ${response.status}${typeof status === 'string' ? ` (${status})` : ''}.`, remedy);
  });
}

/** For a machine that has a node's settings: all that `wharf node` needs from elsewhere. */
export function checkAsNode(url: string, token: string): Promise<Finding[]> {
  return examine('this node', REACH_TEMPORAL, async () => {
    const config = await new WharfClient({ url, token }).computing.getNodeOrders().catch(systemCode);
    // A user's token.
    if (config === 'forbidden') return [];
    if (typeof config !== 'object')
      return failed(`The API does not take the token (${config}).`, 'A node gets one from "wharf environment token".');
    await new TemporalProbe(temporalFor(config)).check();
    return ok(`Its token is for the environment ${config.environment.name}, and it reaches Temporal.`);
  });
}

/** Reads a name that does not exist, so it registers nothing. */
function checkRegistrar(name: 'DATACITE' | 'HANDLE', account: RegistrarAccount, path: string): Promise<Finding[]> {
  return examine('registrar', `Check WHARF_${name}_URL, and that this machine may reach it.`, async () => {
    const { status } = await new Registrar(account.url, account, TIMEOUT_MS).call(
      'GET',
      `${path}/${account.prefix}/wharf-doctor`,
    );
    if (status !== 401 && status !== 403) return ok(`${account.url} answers.`);
    return failed(`${account.url} refuses the account.`, `Check WHARF_${name}_USER and WHARF_${name}_PASSWORD.`);
  });
}

export async function checkOutsideServices({ datacite, handle }: Settings): Promise<Finding[]> {
  const { oidc } = readSignInSettings();
  const found = await Promise.all([
    datacite && checkRegistrar('DATACITE', datacite, '/dois'),
    handle && checkRegistrar('HANDLE', { ...handle, user: handle.user.replace(':', '%3A') }, '/api/handles'),
    oidc &&
      examine('openid provider', 'Check WHARF_OIDC_ISSUER, and that this machine may reach it.', async () => {
        await new OpenIdProvider(oidc).authorizationUrl(oidc.issuer, newFlow());
        return ok(`${oidc.issuer} describes itself.`);
      }),
  ]);
  return found.flatMap((findings) => findings ?? []);
}
