import { formatArk } from '../../../lib/ark.js';
import { WharfError } from '../../../lib/errors.js';
import { newId } from '../../../lib/ids.js';
import { schemeOf } from '../../../model/objects/pids.js';
import type { Settings } from '../../settings/settings.js';
import { dataCiteProvider } from './datacite.js';
import { handleProvider } from './handle.js';
import type { PidProvider } from './provider.js';

/** This server resolves its ARKs from the catalog, so there is nobody to tell. */
function arkProvider({ naan, shoulder }: Settings['ark']): PidProvider {
  return {
    choose: () => formatArk(naan, shoulder + newId(10)),
    register: async () => undefined,
    compare: async () => undefined,
  };
}

/** That of a PID, since an object keeps its kind, or without one the provider that is set. */
export function providerFor(settings: Settings, pid?: string): PidProvider {
  const { datacite, handle, registrarTimeoutMs } = settings;
  const scheme = pid ? schemeOf(pid) : settings.pidScheme;
  if (scheme === 'ark') return arkProvider(settings.ark);
  if (scheme === 'doi' && datacite) return dataCiteProvider(datacite, registrarTimeoutMs);
  if (scheme === 'hdl' && handle) return handleProvider(handle, registrarTimeoutMs);
  throw new WharfError('registrar-refused', `This server no longer has the settings for the registrar of ${pid}.`);
}
