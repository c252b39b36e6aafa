import { z } from 'zod';
import { AuditEvent, EventFilter, ExternalEventRequest, Usage, UsageFilter } from '../../people/audit.js';
import { NewSubscription, Subscription, SubscriptionRequest } from '../../people/subscriptions.js';
import { type Contracts, pageQuery, pageSchema, repeated } from '../contract.js';

const EventQuery = z.object({ ...EventFilter.shape, type: repeated(EventFilter.shape.type).optional() });

export const auditRoutes = {
  listEvents: {
    method: 'GET',
    path: '/events',
    summary: 'List audit events, newest first',
    description:
      'An administrator sees all. Others see those of objects and studies on which they have a role, ' +
      'of groups and units that they manage, and of their own account.',
    audience: 'user',
    query: pageQuery(100, 1000).extend(EventQuery.shape),
    response: pageSchema(AuditEvent),
  },
  exportEvents: {
    method: 'GET',
    path: '/events.csv',
    summary: 'Export audit events as CSV',
    description: 'All that the list would give. A cell that a spreadsheet might convert starts with an apostrophe.',
    audience: 'user',
    query: EventQuery,
    response: 'text/csv',
  },
  addEvent: {
    method: 'POST',
    path: '/objects/{id}/events',
    summary: 'Record something that happened to an object elsewhere',
    description: 'It takes the role MEMBER. The event is marked as external, and changes nothing else.',
    audience: 'user',
    creates: true,
    body: ExternalEventRequest,
    status: 201,
    response: AuditEvent,
  },
  addSubscription: {
    method: 'POST',
    path: '/subscriptions',
    summary: 'Deliver future events to a webhook or a RabbitMQ broker',
    description: 'For administrators.',
    audience: 'administrator',
    creates: true,
    body: SubscriptionRequest,
    status: 201,
    response: NewSubscription,
  },
  listSubscriptions: {
    method: 'GET',
    path: '/subscriptions',
    summary: 'List subscriptions, each with its backlog and last error',
    description: 'For administrators.',
    audience: 'administrator',
    query: pageQuery(100, 1000),
    response: pageSchema(Subscription),
  },
  removeSubscription: {
    method: 'DELETE',
    path: '/subscriptions/{id}',
    summary: 'Remove a subscription, and give up its backlog',
    description: 'For administrators.',
    audience: 'administrator',
    response: Subscription,
  },
  getUsage: {
    method: 'GET',
    path: '/usage',
    summary: 'Report objects, bytes and downloads by group or unit',
    description: 'For the groups that you manage, or the units that you administer.',
    audience: 'user',
    query: pageQuery(100, 1000).extend(UsageFilter.shape),
    response: pageSchema(Usage),
  },
} as const satisfies Contracts;
