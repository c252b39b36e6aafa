// The part of a group's page that is about its rules.

import type { Child } from 'hono/jsx';
import { allPages } from '../../client/client.js';
import { pathOf } from '../../client/parts/common.js';
import type { RegisteredPipeline, TaskRule } from '../../model/tasks/pipelines.js';
import { describeValues, ONLY_STEP } from '../../model/tasks/step-text.js';
import { Field, Filter, Folded, FoldedForm, Form } from '../kit/forms.js';
import { Table } from '../kit/parts.js';
import { noting, type Screen } from '../kit/screen.js';
import type { Visit } from '../kit/visit.js';
import { withoutCommand } from '../kit/words.js';
import { unlessRefused } from '../operations/operations.js';
import { AppFields, ArgumentsField, appChoiceOf, workIn } from './app-fields.js';
import { ParameterFields, parametersIn } from './parameters.js';
import { referenceTo, StepList } from './registered.js';

/** A rule keeps only the values that were set for it. */
async function defaultsOf({ client }: Visit, { registered }: TaskRule): Promise<Record<string, string>> {
  const [pipeline] = registered ? await unlessRefused(client.computing.getPipeline(registered)) : [];
  const declared = Object.entries(pipeline?.parameters ?? {});
  return Object.fromEntries(
    declared.flatMap(([name, one]) => (one.default === undefined ? [] : [[name, one.default]])),
  );
}

function Work({ rule, defaults }: { rule: TaskRule; defaults?: Record<string, string> }) {
  const { pipeline, registered, parameters, lastError } = rule;
  const apps = Object.values(pipeline.steps).map(({ app, each }) => (each ? `${app} for each ${each}` : app));
  const values = describeValues({ ...pipeline.steps[ONLY_STEP]?.settings, ...defaults, ...parameters });
  return (
    <>
      {registered ? `The pipeline ${registered}` : apps.join(', ')}
      {values && <p class="hint exact">with {values}</p>}
      {lastError && <p class="fault">{withoutCommand(lastError)}</p>}
    </>
  );
}

function PatternField() {
  return <Field name="pattern" label="Pattern" required hint="Such as **/*.csv." />;
}

/** Its fields depend on the pipeline, so that is chosen first. */
function PipelineRuleForm({ visit, pipelines }: { visit: Visit; pipelines: RegisteredPipeline[] }) {
  const reference = visit.c.req.query('pipeline');
  const chosen = pipelines.find((one) => referenceTo(one) === reference);
  const options = pipelines.map((one): [string, string] => [referenceTo(one), `${one.name} ${one.version}`]);
  return (
    <Folded title="Run a pipeline on each deposit" action="addPipelineRule" isOpen={Boolean(chosen)}>
      <Filter to={`${visit.c.req.path}#rules`} submit="Choose">
        <Field name="pipeline" label="Pipeline" value={reference} options={options} />
      </Filter>
      {chosen && (
        <Form action="addPipelineRule" hidden={{ pipeline: reference }} submit={`Add a rule for ${chosen.name}`}>
          <StepList steps={chosen.steps} />
          <PatternField />
          <ParameterFields declared={chosen.parameters} />
          <p class="hint">It runs in your name, and the group owns its results.</p>
        </Form>
      )}
    </Folded>
  );
}

export async function rulesOf(visit: Visit, group: string, manages: boolean): Promise<Child> {
  const { computing } = visit.client;
  const [rules, choice, pipelines] = await Promise.all([
    computing.listRules(group),
    manages ? appChoiceOf(visit) : undefined,
    manages ? allPages((cursor) => computing.listPipelines({ cursor })) : [],
  ]);
  const defaults = await Promise.all(rules.items.map((rule) => defaultsOf(visit, rule)));
  const rows = rules.items.map((rule, index) => [
    <code>{rule.pattern}</code>,
    <Work rule={rule} defaults={defaults[index]} />,
    rule.user,
    manages && <Form action="removeRule" on={{ rule: rule.id }} submit="Remove" subject={rule.pattern} />,
  ]);
  return (
    <>
      <h2 id="rules">Rules</h2>
      <Table
        label="Rules"
        columns={['When a file matches', 'Run', 'As', '_Remove']}
        rows={rows}
        empty="A rule runs an app or a pipeline on each deposit in this group that has a matching file. There is none yet."
      />
      {choice && (
        <FoldedForm title="Add a rule" action="addRule" submit="Add the rule">
          <PatternField />
          <AppFields choice={choice} hint="Its tasks run in your name." />
          <ArgumentsField />
        </FoldedForm>
      )}
      {pipelines.length > 0 && <PipelineRuleForm visit={visit} pipelines={pipelines} />}
    </>
  );
}

export const ruleActions: Screen['actions'] = {
  async addRule(visit, form) {
    const work = await workIn(visit, form);
    if (!('app' in work)) return work;
    const rule = { pattern: form.text('pattern'), pipeline: { steps: { [ONLY_STEP]: work } } };
    await visit.client.computing.addRule(visit.param('name'), rule);
    return { note: 'The rule is added.' };
  },
  async addPipelineRule(visit, form) {
    const [{ computing }, group, registered] = [visit.client, visit.param('name'), form.text('pipeline')];
    const parameters = parametersIn(form, (await computing.getPipeline(registered)).parameters);
    await computing.addRule(group, { pattern: form.text('pattern'), registered, parameters });
    return { note: 'The rule is added.', to: pathOf('groups', group) };
  },
  removeRule: (visit, form) =>
    visit.client.computing.removeRule(visit.param('name'), form.text('rule')).then(noting('The rule is removed.')),
};
