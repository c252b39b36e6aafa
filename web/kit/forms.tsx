import { type Child, createContext, useContext } from 'hono/jsx';
import type { WharfError } from '../../lib/errors.js';
import { newId, sha256Of } from '../../lib/ids.js';
import { useVisit } from './layout.js';
import { FieldRefusal, type FormValues } from './visit.js';

interface FormState {
  id: string;
  /** Set where this is the form that is shown again. */
  typed?: FormValues;
  refusal?: WharfError;
}

const Filling = createContext<FormState>({ id: 'form' });

interface FormProps {
  /** The name of the screen's action. */
  action: string;
  /** What it acts on. This also tells it from the other forms with that action. */
  on?: Record<string, string | number>;
  /** Sent too, always with their present values. */
  hidden?: Record<string, string | number | undefined>;
  submit: string;
  /** Another button, which sends the same fields to another action. */
  second?: { action: string; submit: string };
  /** What the button acts on, for those who cannot see its row. */
  subject?: string;
  look?: 'primary' | 'plain' | 'danger';
  isInline?: boolean;
  hasFile?: boolean;
  children?: Child;
}

export function HiddenFields({ values }: { values: Record<string, string | number | undefined> }) {
  return (
    <>
      {Object.entries(values).map(
        ([name, value]) => value !== undefined && <input type="hidden" name={name} value={value} />,
      )}
    </>
  );
}

export function Form(props: FormProps) {
  const { action, on = {}, hidden, submit, second, subject, look, isInline, hasFile, children } = props;
  const visit = useVisit();
  const names = { action, ...on };
  const isShownAgain = Object.entries(names).every(([name, value]) => visit?.typed?.exact(name) === String(value));
  const state = {
    id: `${action}-${sha256Of(JSON.stringify(on)).slice(0, 6)}`,
    ...(isShownAgain && { typed: visit?.typed, refusal: visit?.refusal }),
  };
  return (
    <form
      method="post"
      // Without it, the answer would keep the address's fragment, and open scrolled past what it has to say.
      action={visit?.address}
      class={isInline || !children ? 'inline' : 'stacked'}
      enctype={hasFile ? 'multipart/form-data' : undefined}
    >
      <HiddenFields values={{ ...names, ...hidden, token: visit?.formToken, submission: newId() }} />
      <Filling.Provider value={state}>{children}</Filling.Provider>
      <button
        type="submit"
        class={look ?? (isInline || !children ? 'plain' : 'primary')}
        aria-label={subject && `${submit}: ${subject}`}
      >
        {submit}
      </button>
      {second && (
        <button type="submit" class="plain second" name="instead" value={second.action}>
          {second.submit}
        </button>
      )}
    </form>
  );
}

/** A form that only chooses what a page shows. */
export function Filter({
  to,
  submit,
  hidden = {},
  children,
}: {
  to: string;
  submit: string;
  hidden?: FormProps['hidden'];
  children: Child;
}) {
  return (
    // After Back, a browser would fill in what was typed last, which is not what the page shows the results of.
    <form method="get" action={to} class="inline filter" autocomplete="off">
      <HiddenFields values={hidden} />
      <Filling.Provider value={{ id: `filter-${submit.replace(/\W/g, '')}` }}>{children}</Filling.Provider>
      <button type="submit" class="plain">
        {submit}
      </button>
    </form>
  );
}

export type Option = string | [value: string, text: string];

interface FieldProps {
  name: string;
  label: string;
  hint?: Child;
  value?: string | number | null;
  type?: 'text' | 'email' | 'password' | 'date' | 'number' | 'file' | 'search';
  /** Makes it a text area. */
  rows?: number;
  /** For a text area whose indentation counts. */
  isCode?: boolean;
  /** Makes it a menu. */
  options?: Option[];
  suggestions?: Option[];
  required?: boolean;
  autocomplete?: string;
  accept?: string;
  /** For a field whose row or column already says what it is. */
  isLabelHidden?: boolean;
}

function pairOf(option: Option): [string, string] {
  return typeof option === 'string' ? [option, option] : option;
}

/** What a refusal says about one field. The API's list their faults as "FIELD: reason". */
function faultOf(name: string, refusal?: WharfError): string | undefined {
  if (refusal instanceof FieldRefusal) return refusal.faults[name];
  const fault = refusal?.message
    .split(/; (?=[\w.[\]]+: )/)
    .find((one) => one.startsWith(`${name}: `) || one.startsWith(`${name}.`) || one.startsWith(`${name}[`));
  return fault && `This ${fault.slice(fault.indexOf(': ') + 2)}`;
}

export function Field({
  name,
  label,
  hint,
  value,
  type = 'text',
  rows,
  isCode,
  options,
  suggestions,
  isLabelHidden,
  ...rest
}: FieldProps) {
  const { id: form, typed, refusal } = useContext(Filling);
  const id = `${form}-${name}`;
  const shown = type === 'password' || type === 'file' ? undefined : String(typed?.exact(name) ?? value ?? '');
  const fault = faultOf(name, refusal);
  const described = [hint && `${id}-hint`, fault && `${id}-fault`].filter(Boolean).join(' ') || undefined;
  const common = { id, name, ...rest, 'aria-describedby': described, 'aria-invalid': fault ? 'true' : undefined };
  let control = (
    <input
      {...common}
      type={type}
      value={shown}
      list={suggestions && `${id}-list`}
      step={type === 'number' ? 'any' : undefined}
    />
  );
  const asCode = isCode && { class: 'code', spellcheck: false, autocapitalize: 'off' as const };
  // A parser drops the first line break in a text area.
  if (rows) control = <textarea {...common} {...asCode} rows={rows}>{`\n${shown}`}</textarea>;
  if (options)
    control = (
      <select {...common}>
        {options.map(pairOf).map(([key, text]) => (
          <option value={key} selected={key === shown}>
            {text}
          </option>
        ))}
      </select>
    );
  return (
    <div class="field">
      <label for={id} class={isLabelHidden ? 'unseen' : undefined}>
        {label}
      </label>
      {hint && (
        <p class="hint" id={`${id}-hint`}>
          {hint}
        </p>
      )}
      {control}
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map(pairOf).map(([key, text]) => (
            <option value={key}>{text}</option>
          ))}
        </datalist>
      )}
      {fault && (
        <p class="fault exact" id={`${id}-fault`}>
          {fault}
        </p>
      )}
    </div>
  );
}

export function Tick({
  name,
  label,
  value = 'yes',
  isTicked = false,
  isOfChangingList,
}: {
  name: string;
  label: Child;
  value?: string;
  isTicked?: boolean;
  /** After Back, a browser would tick whatever stands at the same place by then. */
  isOfChangingList?: boolean;
}) {
  const { typed } = useContext(Filling);
  return (
    <label class="tick">
      <input
        type="checkbox"
        autocomplete={isOfChangingList ? 'off' : undefined}
        name={name}
        value={value}
        checked={typed ? typed.all(name).includes(value) : isTicked}
      />
      <span>{label}</span>
    </label>
  );
}

/** Keeps a form that is seldom needed out of the way, unless it is being shown again. */
export function Folded({
  title,
  action,
  isOpen,
  children,
}: {
  title: string;
  action: string;
  isOpen?: boolean;
  children: Child;
}) {
  return (
    <details class="card" open={isOpen || useVisit()?.typed?.exact('action') === action}>
      <summary>{title}</summary>
      {children}
    </details>
  );
}

export function FoldedForm({ title, isOpen, ...form }: { title: string; isOpen?: boolean } & FormProps) {
  return (
    <Folded title={title} action={form.action} isOpen={isOpen}>
      <Form {...form} />
    </Folded>
  );
}
