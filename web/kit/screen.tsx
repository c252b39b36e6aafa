import type { Hono } from 'hono';
import type { Child } from 'hono/jsx';
import { ERROR_STATUS, isBadInput, toWharfError, WharfError } from '../../lib/errors.js';
import { isFromOwnSite, isSameSecret } from './cross-site.js';
import { page, type View } from './layout.js';
import { SignInForm } from './sign-in-form.js';
import type { PageEnv, Site } from './site.js';
import { FormValues, Visit } from './visit.js';

/** Enough for an app's package. Data goes through an ingest. */
const UPLOAD_BYTES = 64 * 1024 * 1024;

/** What follows a form: a note on this page or at `to`, a secret to show once, or the form `again`, below a `reply`. */
export type Sequel = { note?: string; to?: string } | { secret: Child } | { again: true; reply?: Child };

/** A page, and the forms on it. Each is sent to the page's own address, so that a refusal can show it again. */
export interface Screen {
  path: string;
  audience: 'anyone' | 'user' | 'administrator';
  show(visit: Visit): Promise<View | Response>;
  actions?: Record<string, (visit: Visit, form: FormValues) => Promise<Sequel>>;
}

export async function readForm({ c, site }: Visit, isSignedIn = false): Promise<FormValues> {
  if (!isFromOwnSite(c, site.publicUrl)) throw new WharfError('forbidden', 'That form was not sent from this site.');
  const type = c.req.header('content-type') ?? '';
  if (!type.startsWith('multipart/form-data') || !isSignedIn)
    return new FormValues(new URLSearchParams((await site.readBody(c)).toString()));
  const body = new Response(new Uint8Array(await site.readBody(c, UPLOAD_BYTES)), {
    headers: { 'content-type': type },
  });
  return new FormValues(
    await body
      .formData()
      .catch(() => Promise.reject(new WharfError('invalid-request', 'The form did not arrive whole. Send it again.'))),
  );
}

async function show(screen: Screen, visit: Visit): Promise<Response> {
  const view = await screen.show(visit);
  if (view instanceof Response) return view;
  return page(visit.c, { ...view, status: visit.refusal ? ERROR_STATUS[visit.refusal.code] : view.status });
}

/** A refusal that the form's own double cannot have caused. */
export class RealConflict extends WharfError {}

/** The action runs each time, since its sender may have changed their mind twice. Only a refusal is made up for. */
async function despiteDoubleClick(visit: Visit, form: FormValues, run: () => Promise<Sequel>): Promise<Sequel> {
  const { pages } = visit;
  const digest = form.digest(visit.address);
  // This is a courtesy, which must not stop a form where the catalog has no room for it.
  const ignore = (): undefined => undefined;
  const earlier = (await pages.beginSubmission(digest).catch(ignore))?.answer;
  if (earlier)
    return run().catch((error) =>
      isBadInput(toWharfError(error).code) && !(error instanceof RealConflict)
        ? JSON.parse(earlier)
        : Promise.reject(error),
    );
  let answer: string | undefined;
  try {
    const sequel = await run();
    if (!('secret' in sequel || 'again' in sequel)) answer = JSON.stringify(sequel);
    return sequel;
  } finally {
    await pages.endSubmission(digest, { answer }).catch(ignore);
  }
}

async function act(screen: Screen, visit: Visit): Promise<Response> {
  const { c, site } = visit;
  const form = await readForm(visit, true);
  const name = form.optional('instead') ?? form.text('action');
  const action = Object.hasOwn(screen.actions ?? {}, name) ? screen.actions?.[name] : undefined;
  visit.beginSubmission(form);
  let sequel: Sequel;
  try {
    if (!isSameSecret(form.text('token'), visit.formToken))
      throw new WharfError(
        'forbidden',
        'That form is from an earlier sign-in, or from another site. Nothing was done. Look at it, and send it again.',
      );
    if (!action) throw new WharfError('invalid-request', 'This page has no such form.');
    sequel = await despiteDoubleClick(visit, form, () => action(visit, form));
  } catch (cause) {
    visit.refusal = toWharfError(cause);
    if (!isBadInput(visit.refusal.code)) site.logFault(visit.refusal.message, cause);
    sequel = { again: true };
  }
  if ('again' in sequel) [visit.typed, visit.reply] = [form, sequel.reply];
  else if ('secret' in sequel) visit.secret = sequel.secret;
  else {
    if (sequel.note) visit.leaveNote(sequel.note);
    if (visit.warning) visit.leaveNote(visit.warning, 'warning');
    return c.redirect(sequel.to ?? visit.address, 303);
  }
  return show(screen, visit);
}

export function mountScreens(app: Hono<PageEnv>, site: Site, screens: Screen[]): void {
  for (const screen of screens) {
    app.on(screen.actions ? ['GET', 'POST'] : ['GET'], screen.path, async (c) => {
      const visit = await Visit.of(c, site);
      const isSent = c.req.method === 'POST';
      if ((screen.audience !== 'anyone' || isSent) && !visit.user) {
        const reason = isSent && (
          <p class="notice bad">
            Your sign-in has ended, so nothing was done. Sign in in another tab, then reload this one to send the form
            again.
          </p>
        );
        return page(c, {
          title: 'Sign in',
          status: 401,
          isNarrow: true,
          content: [reason, <SignInForm next={visit.address} />],
        });
      }
      if (screen.audience === 'administrator' && !visit.isAdministrator)
        throw new WharfError('forbidden', 'Only an administrator may do that.');
      return isSent ? act(screen, visit) : show(screen, visit);
    });
  }
}

/** For an action that only has to say that it is done. */
export function noting(note: string, to?: string): () => Sequel {
  return () => ({ note, to });
}

export function following({ id }: { id: string }): Sequel {
  return { to: `/operations/${id}` };
}
