import type {
  NewToken,
  PasswordRequest,
  PasswordState,
  SignInLink,
  SignInLinkRequest,
  SignInRequest,
  Token,
  TokenFilter,
  TokenRequest,
} from '../../model/sign-in.js';
import type { Page } from '../client.js';
import { onlyOnce, type Send } from '../http.js';
import { pathOf } from './common.js';

const passwordOf = (user: string): string => `/users/${encodeURIComponent(user)}/password`;

export class SignInClient {
  constructor(private readonly send: Send) {}

  withPassword(json: SignInRequest): Promise<NewToken> {
    return this.send({ method: 'POST', path: '/sign-in', json });
  }

  signOut(): Promise<Token> {
    return this.send({ method: 'POST', path: '/sign-out' });
  }

  setPassword(user: string, json: PasswordRequest): Promise<PasswordState> {
    return this.send({ method: 'PUT', path: passwordOf(user), json, headers: onlyOnce() });
  }

  removePassword(user: string): Promise<PasswordState> {
    return this.send({ method: 'DELETE', path: passwordOf(user) });
  }

  createLink(user: string, json: SignInLinkRequest = {}): Promise<SignInLink> {
    return this.send({ method: 'POST', path: pathOf('users', user, 'sign-in-links'), json, headers: onlyOnce() });
  }

  createToken(json: TokenRequest = {}): Promise<NewToken> {
    return this.send({ method: 'POST', path: '/tokens', json, headers: onlyOnce() });
  }

  listTokens(query: TokenFilter & { cursor?: string; limit?: number } = {}): Promise<Page<Token>> {
    return this.send({ path: '/tokens', query });
  }

  revokeToken(id: string): Promise<Token> {
    return this.send({ method: 'DELETE', path: `/tokens/${encodeURIComponent(id)}` });
  }
}
