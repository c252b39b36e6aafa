import { collectDefaultMetrics, Gauge, register } from 'prom-client';
import { VERSION } from '../../lib/version.js';
import type { Readiness } from './readiness.js';

/** These are gauges whose names end as those of counters do, which Prometheus's own check refuses. */
const MISNAMED = ['handles', 'requests', 'resources'].map((kind) => `nodejs_active_${kind}_total`);

/** What the API, a worker and a node all tell of themselves. Call it once. */
export function measureProcess(name: string, readiness: Readiness): void {
  collectDefaultMetrics();
  for (const metric of MISNAMED) register.removeSingleMetric(metric);
  new Gauge({
    name: 'wharf_process_info',
    help: 'The kind and version of this process.',
    labelNames: ['process', 'version'],
  }).set({ process: name, version: VERSION }, 1);
  new Gauge({
    name: 'wharf_dependency_up',
    help: 'Whether this process reaches what it depends on.',
    labelNames: ['dependency'],
    async collect() {
      for (const [dependency, isUp] of Object.entries(await readiness.check())) this.set({ dependency }, Number(isUp));
    },
  });
}

export async function answerWithMetrics(): Promise<Response> {
  return new Response(await register.metrics(), {
    headers: { 'content-type': register.contentType, 'cache-control': 'no-store' },
  });
}
