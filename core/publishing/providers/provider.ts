import type { DataCiteRecord } from '../../../lib/datacite/properties.js';
import { messageOf, systemCode, WharfError } from '../../../lib/errors.js';
import type { PidRecord } from '../../../model/publishing/publications.js';
import type { RegistrarAccount } from '../../settings/settings.js';

/** Who is to find a PID: nobody yet, whoever has it, or everyone, with its metadata. */
export type Visibility = 'reserved' | 'resolving' | 'findable';

export interface Registration
  extends Pick<PidRecord, 'pid' | 'url' | 'object'>,
    Partial<Pick<PidRecord, 'size' | 'sha256'>> {
  visibility: Visibility;
  record: DataCiteRecord;
}

export interface PidProvider {
  /** Makes an identifier without calling out, so that it can be stored before any registrar hears of it. */
  choose(): string;
  /**
   * Makes the registrar's record this one, whatever it was, and so may be repeated. It throws `unavailable` where trying
   * again may help, and `registrar-refused` where it will not.
   */
  register(registration: Registration, signal?: AbortSignal): Promise<void>;
  /** Reads a released PID's record back, and says how it differs from this one, if it does. It throws like `register`. */
  compare(registration: Registration, signal?: AbortSignal): Promise<string | undefined>;
}

export interface Answer {
  status: number;
  /** Undefined unless it is JSON. */
  json: unknown;
}

export class Registrar {
  constructor(
    private readonly name: string,
    private readonly account: RegistrarAccount,
    private readonly timeoutMs: number,
  ) {}

  async call(
    method: string,
    path: string,
    body?: { type: string; json: object },
    signal?: AbortSignal,
  ): Promise<Answer> {
    const { url, user, password } = this.account;
    let answer: Answer;
    try {
      const response = await fetch(url + path, {
        method,
        body: body && JSON.stringify(body.json),
        headers: {
          authorization: `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`,
          ...(body && { 'content-type': body.type }),
        },
        redirect: 'error',
        signal: AbortSignal.any([AbortSignal.timeout(this.timeoutMs), ...(signal ? [signal] : [])]),
      });
      const text = await response.text();
      answer = {
        status: response.status,
        json: response.headers.get('content-type')?.includes('json') && text ? JSON.parse(text) : undefined,
      };
    } catch (error) {
      throw new WharfError('unavailable', `${this.name} does not answer (${systemCode(error) ?? messageOf(error)}).`, {
        cause: error,
      });
    }
    if (answer.status >= 500 || [408, 429].includes(answer.status))
      throw new WharfError('unavailable', `${this.name} answers ${answer.status}.`);
    return answer;
  }

  refusal(pid: string, { status }: Answer, reason: string | undefined): WharfError {
    const said = reason?.slice(0, 2000).replaceAll('\0', ' ').toWellFormed();
    return new WharfError('registrar-refused', `${this.name} refuses ${pid} (${status})${said ? `: ${said}` : '.'}`);
  }
}
