import { countOf } from '../../../lib/quantities.js';
import type { PipelineRequest, PlannedStep } from '../../../model/tasks/pipelines.js';
import { Badge, ObjectLink } from '../../kit/parts.js';
import { following, type Sequel } from '../../kit/screen.js';
import type { FormValues, Visit } from '../../kit/visit.js';

const ITEMS_NAMED = 20;

/** The second button of a form that runs something. */
export const PREVIEW = { action: 'preview', submit: 'Show what would run' };

function verdictOf({ object, items: { total, reused }, toRun }: PlannedStep): string {
  if (object) return 'Would be reused';
  if (total <= 1 && reused === 0 && toRun.length === 0) return 'Would run';
  return `Would run ${countOf(total - reused, 'item')}${reused > 0 ? `, and reuse ${reused.toLocaleString('en')}` : ''}`;
}

function Foreseen({ step, isNamed }: { step: PlannedStep; isNamed: boolean }) {
  const { name, object, items, reason } = step;
  const named = step.toRun.slice(0, ITEMS_NAMED);
  const more = items.total - items.reused - named.length;
  return (
    <li>
      <h3>
        {isNamed && name} <Badge tone={object ? 'good' : 'busy'}>{verdictOf(step)}</Badge>
      </h3>
      <p>
        {reason} {object && <ObjectLink id={object} title="Open that result" />}
      </p>
      {named.length > 0 && (
        <ul class="paths">
          {named.map((item) => (
            <li>
              <span class="exact">{item.path}</span>{' '}
              {item.reason !== reason && <span class="faint">{item.reason}</span>}
            </li>
          ))}
          {more > 0 && <li>and {more.toLocaleString('en')} more</li>}
        </ul>
      )}
    </li>
  );
}

export function wantsPreview(form: FormValues): boolean {
  return form.optional('instead') === PREVIEW.action;
}

/** Does what the button that was pressed says. */
export async function startOrPreview({ client }: Visit, form: FormValues, request: PipelineRequest): Promise<Sequel> {
  if (!wantsPreview(form)) return following(await client.computing.startPipeline(request));
  const { steps } = await client.computing.previewPipeline(request);
  const reply = (
    <section class="card" aria-label="What would run">
      <h2>What would run</h2>
      <p class="hint">Nothing has started. To start it, press Run below.</p>
      <ul class="hits">
        {steps.map((step) => (
          <Foreseen step={step} isNamed={steps.length > 1} />
        ))}
      </ul>
    </section>
  );
  return { again: true, reply };
}
