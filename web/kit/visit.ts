import { deleteCookie, getCookie, setCookie } from 'hono/cookie';
import type { Child } from 'hono/jsx';
import type { z } from 'zod';
import { type ApiOf, apiOver, tableOf } from '../../client/api.js';
import { WharfClient } from '../../client/client.js';
import { type Query, queryStringOf, type Send } from '../../client/http.js';
import { type ErrorCode, WharfError } from '../../lib/errors.js';
import { validated } from '../../lib/fields.js';
import { sha256Of } from '../../lib/ids.js';
import { quote } from '../../lib/paths.js';
import { formatBytes, parseBytes } from '../../lib/quantities.js';
import { isAdministrator, type Principal, type UserPrincipal } from '../../model/people/roles.js';
import { LINK_PARAMETER } from '../../model/people/sign-in.js';
import { pageRoutes } from '../../model/routes/pages.js';
import { formTokenOf } from './cross-site.js';
import type { PageContext, Site, Visitor } from './site.js';

type NoteKind = 'note' | 'warning';

/** A refusal in a person's words, with a sentence for each field at fault, by its name. */
export class FieldRefusal extends WharfError {
  constructor(
    message: string,
    readonly faults: Record<string, string>,
    code: ErrorCode = 'invalid-request',
  ) {
    super(code, message);
  }
}

/** What a form has sent. */
export class FormValues {
  constructor(private readonly data: FormData | URLSearchParams) {}

  /** As it was typed, but for the browser's line ends. */
  exact(name: string): string | undefined {
    return this.all(name)[0];
  }

  all(name: string): string[] {
    return this.data
      .getAll(name)
      .flatMap((value) => (typeof value === 'string' ? [value.replaceAll('\r\n', '\n')] : []));
  }

  /** Undefined if it is blank. */
  optional(name: string): string | undefined {
    return this.exact(name)?.trim() || undefined;
  }

  text(name: string): string {
    return this.optional(name) ?? '';
  }

  lines(name: string): string[] {
    return this.text(name)
      .split('\n')
      .map((line) => line.trim())
      .filter(Boolean);
  }

  /** Each as it was typed, blank ones too, but for those at the end. */
  exactLines(name: string): string[] {
    const text = this.exact(name)?.replace(/\n+$/, '');
    return text ? text.split('\n') : [];
  }

  /** Lines of the form KEY=VALUE. */
  pairs(name: string): Record<string, string> {
    return Object.fromEntries(
      this.lines(name).map((line) => {
        const [, key, value = ''] = /^([^=]+?)\s*=\s*(.*)$/.exec(line) ?? [];
        if (key) return [key, value];
        throw new WharfError(
          'invalid-request',
          `${name}: each line must be like KEY=VALUE, and ${quote(line)} is not.`,
        );
      }),
    );
  }

  /** Equal for two sendings of one form with the same entries. */
  digest(salt: string): string {
    const entries = [...this.data].map(([name, value]) => [
      name,
      typeof value === 'string' ? value : [value.name, value.size],
    ]);
    return sha256Of(JSON.stringify([salt, entries]));
  }

  isTicked(name: string): boolean {
    return this.data.has(name);
  }

  number(name: string): number | undefined {
    return this.#parsed(name, (text) => (/^\d+(\.\d+)?$/.test(text) ? Number(text) : undefined), 'a number');
  }

  size(name: string): number | undefined {
    return this.#parsed(name, parseBytes, 'a size such as 500 GB or 2 TiB');
  }

  async file(name: string): Promise<Uint8Array> {
    const file = this.data.get(name);
    if (file instanceof Blob && file.size > 0) return new Uint8Array(await file.arrayBuffer());
    throw new WharfError('invalid-request', `${name}: choose a file that is not empty.`);
  }

  /** A form that is shown again cannot have its file chosen, but it can have the file's text. */
  async moveFileToText(from: string, to: string, mostBytes: number): Promise<void> {
    const file = this.data.get(from);
    if (!(file instanceof Blob) || file.size === 0) return;
    const text = file.size <= mostBytes ? await file.text() : undefined;
    if (text === undefined || text.includes('\0'))
      throw new FieldRefusal('That file cannot be used.', {
        [from]: `Choose a text file of up to ${formatBytes(mostBytes)}.`,
      });
    this.data.set(to, text);
  }

  forget(name: string): void {
    this.data.delete(name);
  }

  startingWith(prefix: string): Record<string, string | undefined> {
    const names = [...this.data.keys()].filter((name) => name.startsWith(prefix));
    return Object.fromEntries(names.map((name) => [name, this.exact(name)]));
  }

  #parsed(name: string, parse: (text: string) => number | undefined, form: string): number | undefined {
    const text = this.optional(name);
    const value = text === undefined ? undefined : parse(text);
    if (text !== undefined && value === undefined) throw new WharfError('invalid-request', `${name}: must be ${form}.`);
    return value;
  }
}

const PAGE_TABLE = tableOf(pageRoutes);

/** One request for a page. */
export class Visit {
  /** The REST API, as the visitor. */
  readonly client: WharfClient;
  /** The routes that only pages have. */
  readonly pages: ApiOf<typeof pageRoutes>;
  #send: Send;
  /** A form that is shown again, with what was typed into it. */
  typed: FormValues | undefined;
  /** Why that form was refused. */
  refusal: WharfError | undefined;
  /** What that form has asked to see. */
  reply: Child;
  /** A secret that the form has made, and that is shown this once. */
  secret: Child;
  /** What the API has warned of, for a form that has succeeded. */
  warning: string | undefined;

  private constructor(
    readonly c: PageContext,
    readonly site: Site,
    private readonly visitor: Visitor,
  ) {
    this.#send = site.senderFor(c, visitor);
    const send: Send = (request, read) => this.#send(request, read);
    this.client = new WharfClient({ url: site.publicUrl, send });
    this.pages = apiOver(PAGE_TABLE, send);
  }

  static readonly #known = new WeakMap<PageContext, Visit>();

  static async of(c: PageContext, site: Site): Promise<Visit> {
    const known = Visit.#known.get(c);
    if (known) return known;
    const visit = new Visit(c, site, await site.visitorOf(c));
    Visit.#known.set(c, visit);
    return visit;
  }

  /** For a page that has to be shown even where the visitor could not be looked up. */
  static ifKnown(c: PageContext): Visit | undefined {
    return Visit.#known.get(c);
  }

  get principal(): Principal {
    return this.visitor.principal;
  }

  get user(): UserPrincipal | undefined {
    return this.principal.type === 'user' ? this.principal : undefined;
  }

  get isAdministrator(): boolean {
    return isAdministrator(this.principal);
  }

  get formToken(): string {
    return this.visitor.session ? formTokenOf(this.visitor.session) : '';
  }

  get address(): string {
    return this.c.env.incoming.url ?? '/';
  }

  get cursor(): string | undefined {
    return this.c.req.query('cursor');
  }

  param(name: string): string {
    return this.c.req.param(name) ?? '';
  }

  /** A form that is sent with GET names its blank fields too. */
  query<Schema extends z.ZodType>(schema: Schema): z.output<Schema> {
    const given = Object.entries(this.c.req.queries()).map(([name, all]) => [name, all.length > 1 ? all : all[0]]);
    return validated(
      schema,
      Object.fromEntries(given.filter(([name, value]) => name !== LINK_PARAMETER && value !== '')),
    );
  }

  /** This page's address, with some of its query changed. */
  addressWith(changes: Query): string {
    return this.c.req.path + queryStringOf({ ...this.c.req.queries(), ...changes });
  }

  beginSubmission(form: FormValues): void {
    this.#send = this.site.senderFor(this.c, this.visitor, {
      submission: form.optional('submission'),
      onWarning: ({ message }) => {
        this.warning = message;
      },
    });
  }

  /** For the page that a redirect leads to. */
  leaveNote(text: string, kind: NoteKind = 'note'): void {
    setCookie(this.c, `wharf_${kind}`, [...text].slice(0, 300).join(''), {
      httpOnly: true,
      sameSite: 'Lax',
      path: '/',
      maxAge: 30,
      secure: this.site.publicUrl.startsWith('https:'),
    });
  }

  takeNote(kind: NoteKind = 'note'): string | undefined {
    return getCookie(this.c, `wharf_${kind}`) && deleteCookie(this.c, `wharf_${kind}`, { path: '/' });
  }
}
