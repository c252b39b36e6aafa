import type { Child } from 'hono/jsx';
import { sha256Of } from '../../lib/ids.js';
import type { ObjectSummary } from '../../model/objects/objects.js';
import { describeVersion } from '../../model/tasks/step-text.js';
import { useVisit } from './layout.js';
import type { Visit } from './visit.js';

export type Link = [text: string, href: string];

export function Links({ all }: { all: Link[] }) {
  return <>{all.map(([text, href], index) => [index > 0 && ' · ', <a href={href}>{text}</a>])}</>;
}

export function ButtonLink({ href, text, isPrimary }: { href: string; text: string; isPrimary?: boolean }) {
  return (
    <a class={`button ${isPrimary ? 'primary' : 'plain'}`} href={href}>
      {text}
    </a>
  );
}

export function Tabs({ label, all, current }: { label: string; all: Link[]; current: string }) {
  return (
    <nav class="tabs" aria-label={label}>
      {all.map(([text, href]) => (
        <a href={href} aria-current={text === current ? 'page' : undefined}>
          {text}
        </a>
      ))}
    </nav>
  );
}

export function Fact({ name, children }: { name: string; children: Child }) {
  return children ? (
    <div>
      <dt>{name}</dt>
      <dd class="exact">{children}</dd>
    </div>
  ) : null;
}

export function ValuesFact({ name, values = {} }: { name: string; values?: Record<string, string> }) {
  const lines = Object.entries(values).map(([key, value]) => `${key} = ${value}`);
  return <Fact name={name}>{lines.length > 0 && <code>{lines.join('\n')}</code>}</Fact>;
}

/** Follows the name of a task's input. */
export function OnlyMatching({ filter }: { filter?: string }) {
  return filter ? (
    <>
      , only <code>{filter}</code>
    </>
  ) : null;
}

export type Tone = 'good' | 'bad' | 'warn' | 'busy';

export function Badge({ tone, children }: { tone?: Tone; children: Child }) {
  return <span class={`badge ${tone ?? ''}`}>{children}</span>;
}

/** In UTC, as everywhere in the API. */
export function When({ time, isDay }: { time: string | null | undefined; isDay?: boolean }) {
  return time ? (
    <time datetime={time}>{isDay ? time.slice(0, 10) : `${time.slice(0, 16).replace('T', ' ')} UTC`}</time>
  ) : null;
}

/** A file or folder in a sentence. */
export function Named({ path }: { path: string }) {
  return <span class="exact">“{path}”</span>;
}

export function Empty({ children }: { children: Child }) {
  return <p class="empty">{children}</p>;
}

/** A heading that starts with # marks a column of numbers, and one that starts with _ is only read out. */
export function Table({
  label,
  columns,
  rows,
  empty,
}: {
  label: string;
  columns: string[];
  rows: Child[][];
  empty?: Child;
}) {
  if (rows.length === 0) return empty ? <Empty>{empty}</Empty> : null;
  const classOf = (index: number): string | undefined => ({ '#': 'number', _: 'actions' })[columns[index]?.[0] ?? ''];
  const headings = columns.map((column) => column.replace(/^[#_]/, ''));
  return (
    <table class="records" aria-label={label}>
      <thead>
        <tr>
          {headings.map((heading, index) => (
            <th scope="col" class={classOf(index)}>
              {classOf(index) === 'actions' ? <span class="unseen">{heading}</span> : heading}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((cells) => (
          <tr>
            {cells.map((cell, index) => (
              <td
                class={classOf(index)}
                data-label={index > 0 && classOf(index) !== 'actions' ? headings[index] : undefined}
              >
                {cell}
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

/** What may be wider or longer than the page, and then scrolls, by keyboard too. */
export function Scrolling({ label, children }: { label: string; children: Child }) {
  return (
    <section class="scrolling" aria-label={label} tabindex={0}>
      {children}
    </section>
  );
}

interface PagerProps {
  next: string | null;
  name?: string;
  /** More of the query, where a later page would otherwise be of something else. */
  keeping?: Record<string, string | number>;
  /** The id of the list's heading. */
  at?: string;
}

export function Pager({ next, name = 'cursor', keeping, at }: PagerProps) {
  const visit = useVisit();
  const isLater = visit?.c.req.query(name) !== undefined;
  const pageFrom = (cursor?: string): string =>
    `${visit?.addressWith({ ...keeping, [name]: cursor })}${at ? `#${at}` : ''}`;
  return visit && (next || isLater) ? (
    <p class="pager">
      {isLater && <ButtonLink href={pageFrom()} text="First page" />}
      {next && (
        <a class="button plain" rel="next" href={pageFrom(next)}>
          Next page
        </a>
      )}
    </p>
  ) : null;
}

export function ObjectLink({ id, title }: { id: string; title?: string }) {
  return <a href={`/objects/${id}`}>{title ?? id}</a>;
}

/** Tells a result from others of the same title. */
export function ComputedFrom({ inputs = [] }: Pick<ObjectSummary, 'inputs'>) {
  return inputs.length > 0 ? (
    <p class="hint">
      from {inputs.map((input, index) => [index > 0 && '; ', <ObjectLink {...input} />, describeVersion(input)])}
    </p>
  ) : null;
}

export function wantsIntermediate(visit: Visit | undefined): boolean {
  return visit?.c.req.query('intermediate') === 'true';
}

export function IntermediateSwitch() {
  const visit = useVisit();
  const isOn = wantsIntermediate(visit);
  return visit?.user ? (
    <p class="hint">
      <a href={visit.addressWith({ intermediate: isOn ? undefined : true, cursor: undefined })}>
        {isOn ? 'Hide' : 'Show'} pipelines' intermediate results
      </a>
    </p>
  ) : null;
}

export function ObjectList({ items, empty }: { items: ObjectSummary[]; empty: Child }) {
  const rows = items.map((object) => [
    [<ObjectLink {...object} />, <ComputedFrom {...object} />],
    object.version,
    <When time={object.createdAt} isDay />,
  ]);
  return <Table label="Objects" columns={['Title', '#Version', '#Deposited']} rows={rows} empty={empty} />;
}

/** Drawn, since the policy on content allows no inline style. */
export function Bar({ share, tone = '' }: { share: number; tone?: string }) {
  const width = share > 0 ? Math.max(1, Math.min(100, share * 100)) : 0;
  return (
    <svg class={`bar ${tone}`} aria-hidden="true" height="10">
      <rect class="track" width="100%" height="10" rx="3" />
      <rect width={`${width.toFixed(1)}%`} height="10" rx="3" />
    </svg>
  );
}

export function BarChart({
  title,
  bars,
}: {
  title: string;
  bars: { label: Child; share: number; figure: string; tone?: string }[];
}) {
  return (
    <figure class="card chart">
      <figcaption>{title}</figcaption>
      <ul>
        {bars.map(({ label, share, figure, tone }) => (
          <li>
            <span>{label}</span>
            <span class="figure">{figure}</span>
            <Bar share={share} tone={tone} />
          </li>
        ))}
      </ul>
    </figure>
  );
}

export function Secret({ text, children }: { text: string | undefined; children: Child }) {
  return (
    <>
      <p>{children}</p>
      <div class="lines">
        <p>It is not shown again once you leave this page.</p>
        <pre class="secret">{text}</pre>
      </div>
    </>
  );
}

/** For `data-state`, by which `assets/regions.ts` tells that a part of a page has changed. */
export function stateOf(...parts: unknown[]): string {
  return sha256Of(JSON.stringify(parts)).slice(0, 12);
}
