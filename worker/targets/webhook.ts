import { createHmac } from 'node:crypto';
import http, { type IncomingMessage } from 'node:http';
import https from 'node:https';
import { finished } from 'node:stream/promises';
import { SECRET_PREFIX } from '../../core/people/audit/subscriptions.js';
import { VERSION } from '../../lib/version.js';
import type { AuditEvent } from '../../model/people/audit.js';
import { Refusal, type Target } from './target.js';

/** The headers of Standard Webhooks. The time is that of the attempt, so that a receiver can refuse replays. */
function signatureHeaders(secret: string, id: string, body: string): Record<string, string> {
  const timestamp = String(Math.floor(Date.now() / 1000));
  const key = Buffer.from(secret.slice(SECRET_PREFIX.length), 'base64');
  const signature = createHmac('sha256', key).update(`${id}.${timestamp}.${body}`).digest('base64');
  return { 'webhook-id': id, 'webhook-timestamp': timestamp, 'webhook-signature': `v1,${signature}` };
}

export function webhookTarget(url: string, secret: string, signal: AbortSignal): Target {
  async function post(event: AuditEvent): Promise<void> {
    const body = JSON.stringify(event);
    const headers = {
      'content-type': 'application/json',
      'user-agent': `Datawharf/${VERSION}`,
      ...signatureHeaders(secret, event.id, body),
    };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const { request } = url.startsWith('https:') ? https : http;
      request(url, { method: 'POST', headers, signal }, resolve).on('error', reject).end(body);
    });
    await finished(response.resume());
    const { statusCode = 0 } = response;
    if (statusCode >= 200 && statusCode < 300) return;
    const hint = statusCode < 400 ? ' Redirects are not followed.' : '';
    throw new Refusal(`The webhook answered ${statusCode} to event ${event.id}.${hint}`);
  }
  return {
    batchSize: 1,
    async send(events) {
      for (const event of events) await post(event);
    },
  };
}
