interface Round<Item, Result> {
  items: Item[];
  result: Promise<Result>;
}

/**
 * Lets callers with the same key share one piece of work. Those who come while it is under way share the next, so that,
 * unlike with a cache, nobody is given what was found out before they asked.
 */
export class Gathering<Item, Result> {
  readonly #latest = new Map<string, Round<Item, Result>>();
  readonly #begun = new WeakSet<Item[]>();

  /** `work` must be the same for all callers with this key. It gets the items of all who share it. */
  join(key: string, item: Item, work: (items: Item[]) => Promise<Result>): Promise<Result> {
    const latest = this.#latest.get(key);
    if (latest && !this.#begun.has(latest.items)) {
      latest.items.push(item);
      return latest.result;
    }
    const items = [item];
    const run = async (): Promise<Result> => {
      this.#begun.add(items);
      try {
        return await work(items);
      } finally {
        if (this.#latest.get(key)?.items === items) this.#latest.delete(key);
      }
    };
    const result = (latest?.result ?? Promise.resolve()).then(run, run);
    this.#latest.set(key, { items, result });
    return result;
  }
}
