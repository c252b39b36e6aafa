// The choice of an app in a form, and the fields that depend on it.

import type { Child } from 'hono/jsx';
import { allPages } from '../../client/client.js';
import { quote } from '../../lib/paths.js';
import type { RepeatedTask } from '../../model/tasks/again.js';
import { type App, referenceToApp } from '../../model/tasks/apps.js';
import { Field, HiddenFields, type Option } from '../kit/forms.js';
import type { Sequel } from '../kit/screen.js';
import type { FormValues, Visit } from '../kit/visit.js';
import { shortened } from '../kit/words.js';
import { unlessRefused } from '../operations/operations.js';
import { changedParametersIn, forgetParameters, ParameterFields } from './parameters.js';

export interface AppChoice {
  chosen: App;
  options: Option[];
}

function optionOf(app: App): Option {
  const { name, version, description, retired } = app;
  const about = retired ? ' (retired)' : description ? `: ${shortened(description, 70)}` : '';
  return [referenceToApp(app), `${name} ${version}${about}`];
}

/** Undefined where there is no app to choose. */
export async function appChoiceOf({ client, c, typed }: Visit, usual?: string): Promise<AppChoice | undefined> {
  const wanted = typed?.optional('app') ?? (c.req.query('app') || usual);
  const apps = await allPages((cursor) => client.listApps({ cursor }));
  const finding = wanted ? client.computing.findApp(wanted) : Promise.resolve(undefined);
  // A refused form is shown again, whatever it names.
  const [named] = typed ? await unlessRefused(finding) : [await finding];
  const chosen = named ?? apps[0];
  return chosen && { chosen, options: [...(chosen.retired ? [chosen] : []), ...apps].map(optionOf) };
}

function About({ app: { description, help, retired } }: { app: App }) {
  return (
    <>
      {retired && (
        <p class="notice warn exact">
          This app is retired{retired.reason && ` (${retired.reason})`}. Choose another version, or another app.
        </p>
      )}
      {(help || (description?.length ?? 0) > 70) && (
        <section class="card" aria-label="About the app">
          {description && <p class="exact">{description}</p>}
          {help && <p class="hint exact">{help}</p>}
        </section>
      )}
    </>
  );
}

interface AppFieldsProps {
  choice: AppChoice;
  hint: Child;
  /** What the fields start with. */
  before?: Pick<RepeatedTask, 'settings' | 'arguments'>;
}

export function AppFields({ choice: { chosen, options }, hint, before }: AppFieldsProps) {
  const { parameters } = chosen;
  const settings = Object.entries(before?.settings ?? {});
  const dropped = settings.filter(([name]) => parameters && !Object.hasOwn(parameters, name));
  return (
    <>
      <Field name="app" label="App" value={referenceToApp(chosen)} options={options} hint={hint} />
      <div data-follows="app">
        <HiddenFields values={{ shownApp: referenceToApp(chosen) }} />
        <About app={chosen} />
        {dropped.length > 0 && (
          <p class="notice warn exact">
            This app has no parameter {dropped.map(([name]) => quote(name)).join(' or ')}, which the earlier task had
            set.
          </p>
        )}
        {parameters ? (
          <ParameterFields declared={parameters} given={before?.settings} />
        ) : (
          <Field
            name="settings"
            label="Settings"
            rows={2}
            value={linesOfSettings(before?.settings)}
            hint="KEY=VALUE on each line, if the app asks for any."
          />
        )}
      </div>
    </>
  );
}

function linesOfSettings(settings: Record<string, string> = {}): string {
  return Object.entries(settings)
    .map((pair) => pair.join('='))
    .join('\n');
}

export function ArgumentsField({ given }: { given?: string[] }) {
  return (
    <Field
      name="arguments"
      label="Arguments"
      rows={2}
      value={given?.join('\n')}
      hint="One on each line, exactly as the app is to get it. No quotes are needed."
    />
  );
}

const ASKING = (
  <p class="notice" role="status">
    Nothing has started yet. Check the app's parameters below, and then go on.
  </p>
);

/** Says whether another app has been chosen than the one whose fields were shown, as happens without scripts. */
export function dropOtherAppsValues(form: FormValues): boolean {
  if ((form.optional('shownApp') ?? form.text('app')) === form.text('app')) return false;
  forgetParameters(form);
  return true;
}

/** What `AppFields` and `ArgumentsField` have sent, or else the form again, with fields that the user has yet to see. */
export async function workIn(
  { client }: Visit,
  form: FormValues,
  before?: AppFieldsProps['before'],
): Promise<{ app: string; arguments: string[]; settings: Record<string, string> } | Sequel> {
  const app = form.text('app');
  const { parameters } = await client.computing.findApp(app);
  if (dropOtherAppsValues(form) && Object.keys(parameters ?? {}).length > 0) return { again: true, reply: ASKING };
  // Lines cannot hold every value, so a box that was left alone gives what it was filled with.
  const isLeft = (name: string, text: string): boolean => form.exact(name) === text.replace(/\r\n?/g, '\n');
  const freeSettings = (): Record<string, string> =>
    before && isLeft('settings', linesOfSettings(before.settings)) ? before.settings : form.pairs('settings');
  return {
    app,
    arguments:
      before && isLeft('arguments', before.arguments.join('\n')) ? before.arguments : form.exactLines('arguments'),
    settings: parameters ? { ...form.pairs('settings'), ...changedParametersIn(form, parameters) } : freeSettings(),
  };
}
