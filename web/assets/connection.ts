export const API = `${location.origin}/api/v1/`;
const LONGEST_PAUSE_MS = 10_000;
/** A connection that has died without a word shows only as silence. */
const SILENCE_MS = 90_000;
/** An offset is wrong when what was on its way before a break has arrived since. */
const LOST = { statuses: [0, 408, 429, 502, 503, 504], codes: ['incomplete-transfer', 'wrong-offset'] };

export class Refusal extends Error {
  constructor(
    readonly code: string,
    message: string,
  ) {
    super(message);
  }
}

export class Lost extends Error {}

export interface Sending {
  method?: string;
  /** Below the API's root, unless it starts with a slash. */
  path: string;
  json?: unknown;
  body?: Blob;
  headers?: Record<string, string>;
  onProgress?(bytes: number): void;
}

/** The REST API as the signed-in user. It waits out a lost connection, for however long. */
export class Connection {
  constructor(
    private readonly formToken: string,
    private readonly onAway: (isAway: boolean) => void,
    private readonly signal: AbortSignal,
  ) {}

  /** One try. XMLHttpRequest, because fetch does not say how much it has sent. */
  once<T>({ method = 'GET', path, json, body, headers = {}, onProgress }: Sending): Promise<T> {
    const request = new XMLHttpRequest();
    request.open(method, path.startsWith('/') ? path : API + path);
    for (const [name, value] of Object.entries(headers)) request.setRequestHeader(name, value);
    request.upload.onprogress = ({ loaded }) => onProgress?.(loaded);
    const answer = this.answerTo<T>(request);
    request.send(json === undefined ? body : JSON.stringify(json));
    return answer;
  }

  /** For a request that is about to be sent. Gives it the form's token, and ends it at a pause or a long silence. */
  answerTo<T>(request: XMLHttpRequest): Promise<T> {
    this.signal.throwIfAborted();
    const abort = (): void => request.abort();
    let watchdog = setTimeout(abort, SILENCE_MS);
    this.signal.addEventListener('abort', abort);
    request.responseType = 'json';
    request.setRequestHeader('wharf-form-token', this.formToken);
    request.upload.addEventListener('progress', () => {
      clearTimeout(watchdog);
      watchdog = setTimeout(abort, SILENCE_MS);
    });
    return new Promise((resolve, reject) => {
      request.onloadend = () => {
        clearTimeout(watchdog);
        this.signal.removeEventListener('abort', abort);
        const { status, response } = request;
        if (LOST.statuses.includes(status) || LOST.codes.includes(response?.code)) return reject(new Lost());
        this.onAway(false);
        if (status < 300) return resolve(response);
        const ended = status === 401 && 'Your sign-in has ended. Sign in again, and choose the same files to carry on.';
        reject(
          new Refusal(response?.code ?? 'unknown', ended || (response?.detail ?? `The server answered ${status}.`)),
        );
      };
    });
  }

  async patiently<T>(attempt: () => Promise<T>): Promise<T> {
    for (let pause = 500; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      try {
        return await attempt();
      } catch (error) {
        this.signal.throwIfAborted();
        if (!(error instanceof Lost)) throw error;
        this.onAway(true);
        await new Promise((resolve) => {
          setTimeout(resolve, pause);
          addEventListener('online', resolve, { once: true });
        });
      }
    }
  }

  send<T>(sending: Sending): Promise<T> {
    return this.patiently(() => this.once<T>(sending));
  }

  async all<Item>(path: string): Promise<Item[]> {
    const items: Item[] = [];
    for (let cursor: string | null = ''; cursor !== null; ) {
      const page: { items: Item[]; next: string | null } = await this.send({
        path: cursor ? `${path}?cursor=${cursor}` : path,
      });
      items.push(...page.items);
      cursor = page.next;
    }
    return items;
  }
}

/** Random, also on a site without TLS, where `randomUUID` is missing. */
export function onlyOnce(): Record<string, string> {
  return { 'idempotency-key': crypto.getRandomValues(new Uint32Array(4)).join('-') };
}

export function queryOf(place: Record<string, string | undefined>): string {
  const given = Object.entries(place).filter((pair): pair is [string, string] => Boolean(pair[1]));
  return given.length > 0 ? `?${new URLSearchParams(given)}` : '';
}
