import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { createDocument } from 'zod-openapi';
import type { ClientOptions, Send } from '../../client/http.js';
import type { Principal } from '../../model/people/roles.js';

export type PageEnv = { Bindings: HttpBindings };
export type PageContext = Context<PageEnv>;

export interface Visitor {
  principal: Principal;
  /** The token of a user who is signed in. */
  session?: string;
}

export interface FormSending {
  /** Names one sending of a form, so that sending it twice creates nothing twice. */
  submission?: string;
  onWarning?: ClientOptions['onWarning'];
}

/** What the pages need of the server that mounts them. Data is not among it: that comes through the client. */
export interface Site {
  publicUrl: string;
  repositoryName: string;
  deletionGraceMs: number;
  hasTus: boolean;
  hasOidc: boolean;
  openApiDocument(): ReturnType<typeof createDocument>;
  logFault(message: string, cause: unknown): void;
  visitorOf(c: PageContext): Promise<Visitor>;
  /** What the client uses in place of HTTP. */
  senderFor(c: PageContext, visitor: Visitor, form?: FormSending): Send;
  readBody(c: PageContext, limit?: number): Promise<Buffer>;
  /** Each gives the token for the browser to keep, or refuses. */
  signIn: {
    byPassword(c: PageContext, user: string, password: string): Promise<string>;
    byLink(c: PageContext, code: string, nonce?: string): Promise<string>;
    byToken(token: string): Promise<string>;
  };
}
