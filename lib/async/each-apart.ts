/** Works through the items in turn. One that fails goes to `onFailure`, and keeps no other from its turn. */
export async function eachApart<Item>(
  items: Iterable<Item> | AsyncIterable<Item>,
  work: (item: Item) => Promise<unknown>,
  onFailure: (error: unknown, item: Item) => unknown,
): Promise<void> {
  for await (const item of items) await work(item).catch((error) => onFailure(error, item));
}
