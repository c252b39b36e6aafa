/** Of an OCFL version's name, which may be padded with zeros. */
export function numberOfVersion(name: string): number {
  return Number(name.slice(1));
}

export const INVENTORY = 'inventory.json';
