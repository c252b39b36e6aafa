import { transaction } from '../../../core/catalog/connection.js';
import {
  findToken,
  isFromSignIn,
  issueToken,
  listTokens,
  newSecret,
  presentToken,
  revokeToken,
} from '../../../core/catalog/tokens.js';
import { WharfError } from '../../../core/model/errors.js';
import { quote } from '../../../core/model/paths.js';
import { isAdministrator } from '../../../core/model/roles.js';
import { NewToken, Token, TokenFilter, TokenRequest } from '../../../core/model/sign-in.js';
import { expiryOf } from '../../../core/sign-in/expiry.js';
import { tokenOf } from '../../auth.js';
import { pageQuery } from '../../request.js';
import { pageSchema, route } from '../../route.js';
import { forbidCaching, holderNamed, settings } from './common.js';

const create = route(
  {
    id: 'createToken',
    method: 'POST',
    path: '/tokens',
    summary: 'Make a token',
    description:
      'Only its hash is stored. A repetition under one Idempotency-Key, by the same token, gives the same secret.',
    audience: 'user',
    creates: true,
    body: TokenRequest,
    status: 201,
    response: NewToken,
  },
  async (call) => {
    const { user: name, expires, ...fields } = call.body;
    const user = await holderNamed(call, name);
    const [wanted, id] = [expiryOf(expires, settings), await call.idToCreate()];
    // A token that could make a longer-lived one would never end. A fresh sign-in may, since that is what it is for.
    const { token: own } = await tokenOf(call.services.catalog, call.c);
    const latest = own.origin === 'request' && user.id === own.userId ? own.expiresAt : null;
    const expiresAt = latest && latest < wanted ? latest : wanted;
    const secret = newSecret(await call.secretToCreate());
    forbidCaching(call.c);
    return transaction(call.services.catalog, (tx) =>
      issueToken(tx, call.principal, user, { ...fields, id, origin: 'request', expiresAt }, secret),
    );
  },
);

const list = route(
  {
    id: 'listTokens',
    method: 'GET',
    path: '/tokens',
    summary: 'List your tokens, newest first',
    audience: 'user',
    query: pageQuery(100, 1000).extend(TokenFilter.shape),
    response: pageSchema(Token),
  },
  async (call) => listTokens(call.services.catalog, await holderNamed(call, call.query.user), call.query),
);

const revoke = route(
  {
    id: 'revokeToken',
    method: 'DELETE',
    path: '/tokens/{id}',
    summary: 'Revoke a token',
    description: "Your own. An administrator may revoke any user's.",
    audience: 'user',
    response: Token,
  },
  async ({ services: { catalog }, principal, param }) => {
    const { token, user } = (await findToken(catalog, param('id'))) ?? {};
    if (!token || !user || (user.id !== principal.id && !isAdministrator(principal)))
      throw new WharfError('not-found', `There is no token with the id ${quote(param('id'))} that you may revoke.`);
    return presentToken(await transaction(catalog, (tx) => revokeToken(tx, principal, token)), user);
  },
);

const signOut = route(
  {
    id: 'signOut',
    method: 'POST',
    path: '/sign-out',
    summary: 'Sign out',
    description: "Revokes the request's token if a sign-in gave it. Any other may be in use elsewhere, and stays.",
    audience: 'user',
    onlyReads: true,
    response: Token,
  },
  async ({ c, services: { catalog }, principal }) => {
    const { token } = await tokenOf(catalog, c);
    if (!isFromSignIn(token)) return presentToken(token, principal);
    return presentToken(await transaction(catalog, (tx) => revokeToken(tx, principal, token)), principal);
  },
);

export const tokenRoutes = [signOut, create, list, revoke];
