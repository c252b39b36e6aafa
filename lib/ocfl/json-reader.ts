import { quote } from '../paths.js';

export class MalformedJson extends Error {}

export type JsonObject = Map<string, Json>;
export type Json = string | number | boolean | null | Json[] | JsonObject;

const TOKEN = /[ \t\n\r]*([{}[\]:,]|"[^"\\]*(?:\\.[^"\\]*)*"|[^ \t\n\r{}[\]:,"]+)/sy;
const LONGEST_TOKEN = 16 * 1024 * 1024;
const DEEPEST = 100;

/**
 * Reads JSON that is too large for one string, a member at a time. Unlike `JSON.parse` it notices repeated keys, and
 * unlike the streaming parsers on npm that were tried it keeps a U+FEFF inside a name.
 */
export class JsonReader {
  readonly #decoder = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
  #text = '';
  #position = 0;
  #hasEnded = false;
  #peeked: string | undefined;

  /** `read` gives the next bytes, and none at the end. */
  constructor(private readonly read: () => Uint8Array) {}

  get isAtObject(): boolean {
    return this.#peek() === '{';
  }

  /** The keys of the object that comes next, repeated ones too. The caller reads the value after each. */
  *keys(): Generator<string> {
    this.#expect('{');
    if (this.#accept('}')) return;
    do {
      const token = this.#take();
      if (!token.startsWith('"')) throw unexpected(token);
      this.#expect(':');
      yield scalarOf(token) as string;
    } while (this.#accept(','));
    this.#expect('}');
  }

  /** The object that comes next, with each value as `readValue` reads it. */
  object(readValue: (key: string) => Json): JsonObject {
    const members: JsonObject = new Map();
    for (const key of this.keys()) {
      if (members.has(key)) throw new MalformedJson(`has the key ${quote(key)} twice in one object`);
      members.set(key, readValue(key));
    }
    return members;
  }

  value(depth = 0): Json {
    if (depth > DEEPEST) throw new MalformedJson('is nested too deeply');
    if (this.isAtObject) return this.object(() => this.value(depth + 1));
    if (!this.#accept('[')) return scalarOf(this.#take());
    const items: Json[] = [];
    if (this.#accept(']')) return items;
    do items.push(this.value(depth + 1));
    while (this.#accept(','));
    this.#expect(']');
    return items;
  }

  end(): void {
    this.#expect('');
  }

  #expect(token: string): void {
    if (!this.#accept(token)) throw unexpected(this.#peek());
  }

  #accept(token: string): boolean {
    if (this.#peek() !== token) return false;
    this.#peeked = undefined;
    return true;
  }

  #take(): string {
    const token = this.#peek();
    this.#peeked = undefined;
    return token;
  }

  /** Empty at the end. */
  #peek(): string {
    while (this.#peeked === undefined) {
      TOKEN.lastIndex = this.#position;
      const token = TOKEN.exec(this.#text)?.[1];
      if (token && (this.#hasEnded || TOKEN.lastIndex < this.#text.length)) {
        this.#position = TOKEN.lastIndex;
        this.#peeked = token;
      } else if (!this.#hasEnded) this.#readMore();
      else if (this.#text.includes('"', this.#position)) throw new MalformedJson('ends inside a string');
      else this.#peeked = '';
    }
    return this.#peeked;
  }

  #readMore(): void {
    const rest = this.#text.slice(this.#position);
    if (rest.length > LONGEST_TOKEN) throw new MalformedJson('has a value that does not end');
    const bytes = this.read();
    this.#hasEnded = bytes.length === 0;
    this.#position = 0;
    try {
      this.#text = rest + this.#decoder.decode(bytes, { stream: !this.#hasEnded });
    } catch {
      throw new MalformedJson('is not UTF-8');
    }
  }
}

function unexpected(token: string): MalformedJson {
  if (token.startsWith('\ufeff')) return new MalformedJson('has a byte order mark, which JSON does not allow');
  return new MalformedJson(token ? `is not JSON: ${quote(token)} is out of place` : 'is not JSON: it ends too early');
}

/** Parsing also copies a string, where a slice would keep its whole chunk in memory. */
function scalarOf(token: string): Json {
  try {
    return JSON.parse(token);
  } catch {
    throw unexpected(token);
  }
}
