// Keeps the catalog, the threads and the disk busy at the same time.

/** Keeps a rejection from counting as unhandled until the promise is awaited. */
export function awaitedLater<T>(work: Promise<T>): Promise<T> {
  work.catch(() => undefined);
  return work;
}

/** Like `Promise.all`, but a failure is thrown only once nothing is running any more. */
export async function allEnded<Works extends readonly unknown[] | []>(
  works: Works,
): Promise<{ -readonly [Index in keyof Works]: Awaited<Works[Index]> }> {
  await Promise.allSettled(works);
  return Promise.all(works);
}

/** Maps in order, with up to `width` items under way. However it ends, none is left running. */
export async function* mapAhead<Item, Result>(
  items: AsyncIterable<Item>,
  width: number,
  work: (item: Item) => Promise<Result>,
): AsyncGenerator<Result> {
  const running: Promise<Result>[] = [];
  try {
    for await (const item of items) {
      const oldest = running.push(awaitedLater(work(item))) >= width && running.shift();
      if (oldest) yield await oldest;
    }
    for (const result of running) yield await result;
  } finally {
    await Promise.allSettled(running);
  }
}

/** Asks for the next item while the last is being used. */
export async function* readAhead<Item>(items: AsyncGenerator<Item>): AsyncGenerator<Item> {
  let next = items.next();
  try {
    for (let item = await next; !item.done; item = await next) {
      next = awaitedLater(items.next());
      yield item.value;
    }
  } finally {
    // This waits for the item that is on its way.
    await items.return(undefined);
  }
}

/** Cuts each page into runs that weigh no more than `limit`, but for one item that does so alone. */
export async function* inRuns<Item>(
  pages: AsyncIterable<Item[]>,
  limit: number,
  weigh: (item: Item) => number,
): AsyncGenerator<Item[]> {
  for await (const page of pages) {
    let run: Item[] = [];
    let weight = 0;
    for (const item of page) {
      if (run.length > 0 && weight + weigh(item) > limit) {
        yield run;
        [run, weight] = [[], 0];
      }
      run.push(item);
      weight += weigh(item);
    }
    yield run;
  }
}
