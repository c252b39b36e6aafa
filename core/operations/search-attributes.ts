import { type Client, type Connection, isGrpcServiceError } from '@temporalio/client';
import type { SearchAttributePair } from '@temporalio/common';
import { type Facts, firstAttributesOf, SEARCH_ATTRIBUTES } from '../../model/operations/visibility.js';

const NAMES = Object.values(SEARCH_ATTRIBUTES);
const KEYWORD = 2;
const GRPC_INVALID_ARGUMENT = 3;
const GRPC_PERMISSION_DENIED = 7;
const TIMEOUT_MS = 3000;
/** Temporal's database can be lost and made anew, or an operator mend the namespace, while this process runs. */
const LOOK_AGAIN_MS = 10_000;

function isAboutAttribute(error: unknown): boolean {
  if (!isGrpcServiceError(error)) return error instanceof Error && isAboutAttribute(error.cause);
  return error.code === GRPC_INVALID_ARGUMENT && /search attribute/i.test(error.details);
}

/** Asks by a search, since a cluster may keep its operator service from us. */
function canSearchBy(connection: Connection, namespace: string, names: string[]): Promise<boolean> {
  const query = names.map((name) => `${name} = "-"`).join(' and ');
  return connection.workflowService.countWorkflowExecutions({ namespace, query }).then(
    () => true,
    (error) => (isGrpcServiceError(error) && error.code === GRPC_INVALID_ARGUMENT ? false : Promise.reject(error)),
  );
}

export async function lackingAttributes(connection: Connection, namespace: string): Promise<string[]> {
  if (await canSearchBy(connection, namespace, NAMES)) return [];
  const found = await Promise.all(NAMES.map((name) => canSearchBy(connection, namespace, [name])));
  return NAMES.filter((_, index) => !found[index]);
}

export function commandToRegister(namespace: string, names: string[]): string {
  const options = names.map((name) => `--name ${name} --type Keyword`).join(' ');
  return `temporal operator search-attribute create --namespace ${namespace} ${options}`;
}

/** Registers the search attributes where it can, and knows whether workflows may carry them. */
export class SearchAttributes {
  readonly #connection: Connection;
  readonly #namespace: string;
  #areUsable: boolean | undefined;
  #lookedAt = 0;
  #looking: Promise<void> | undefined;

  constructor(client: Client) {
    this.#connection = client.connection as Connection;
    this.#namespace = client.options.namespace;
  }

  /** Only the first answer waits for Temporal. */
  async areUsable(): Promise<boolean> {
    if (this.#areUsable === undefined) await this.#look();
    else if (Date.now() - this.#lookedAt > LOOK_AGAIN_MS) void this.#look();
    return this.#areUsable ?? false;
  }

  /** Calls `start` with the `typedSearchAttributes` of a workflow or a Schedule's action, or with none if Temporal lacks them. */
  async carry<T>(facts: Facts, start: (attributes: SearchAttributePair[]) => Promise<T>): Promise<T> {
    for (let tries = 0; tries < 2 && (await this.areUsable()); tries++) {
      try {
        return await start(firstAttributesOf(facts));
      } catch (error) {
        if (!isAboutAttribute(error)) throw error;
        await this.#look();
      }
    }
    return start([]);
  }

  #look(): Promise<void> {
    this.#looking ??= this.#connection
      .withDeadline(Date.now() + TIMEOUT_MS, () => this.#register())
      // While Temporal is away, the last answer stands.
      .catch((error) => (isGrpcServiceError(error) && error.code === GRPC_PERMISSION_DENIED ? false : this.#areUsable))
      .then((areUsable) => {
        [this.#areUsable, this.#lookedAt, this.#looking] = [areUsable, Date.now(), undefined];
      });
    return this.#looking;
  }

  async #register(): Promise<boolean> {
    const [connection, namespace] = [this.#connection, this.#namespace];
    const lacking = await lackingAttributes(connection, namespace);
    if (lacking.length === 0) return true;
    const searchAttributes = Object.fromEntries(lacking.map((name) => [name, KEYWORD]));
    // Another process may have come first, so only the search after it tells.
    await connection.operatorService.addSearchAttributes({ namespace, searchAttributes }).catch(() => undefined);
    return canSearchBy(connection, namespace, NAMES);
  }
}
