import { User, UserChange, UserRequest } from '../../people/users.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

export const userRoutes = {
  getMe: { method: 'GET', path: '/me', summary: 'Get the user whose token this is', audience: 'user', response: User },
  listUsers: {
    method: 'GET',
    path: '/users',
    summary: 'List the accounts that you may see',
    description: 'Your own, and those of the units that you administer.',
    audience: 'user',
    query: pageQuery(100, 1000),
    response: pageSchema(User),
  },
  getUser: { method: 'GET', path: '/users/{user}', summary: 'Get a user', audience: 'user', response: User },
  addUser: {
    method: 'POST',
    path: '/users',
    summary: 'Add a user',
    description: 'For administrators.',
    audience: 'administrator',
    creates: true,
    body: UserRequest,
    status: 201,
    response: User,
  },
  editUser: {
    method: 'PATCH',
    path: '/users/{user}',
    summary: 'Change an account',
    description: 'Anyone may change their own name, address and attributes. All else is for administrators.',
    audience: 'user',
    edits: true,
    body: UserChange,
    response: User,
  },
} as const satisfies Contracts;
