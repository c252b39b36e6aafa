import { allPages, type Page, type WharfClient } from '../client/client.js';
import type { Edited } from '../model/objects/annotations.js';
import { connect } from './connect.js';
import { type Cell, print, table } from './output.js';

export type Row<Item> = (item: Item) => Cell[];

export function printRow<Item>(item: Item, row: Row<Item>): void {
  print(item, [row(item).filter(Boolean).join('  ')]);
}

/** Fetches all pages of a list, and prints them as one table. */
export async function printList<Item>(
  page: (client: WharfClient, cursor?: string) => Promise<Page<Item>>,
  row: Row<Item>,
  heading?: string[],
): Promise<void> {
  const client = connect();
  const items = await allPages((cursor) => page(client, cursor));
  print({ items, next: null }, table([...(heading ? [heading] : []), ...items.map(row)]));
}

export function printEdited(edited: Edited, whyUnchanged = 'it was so already'): void {
  const { object, revision, changed } = edited;
  print(edited, [changed ? `Object ${object} is at revision ${revision}.` : `Nothing changed: ${whyUnchanged}.`]);
}
