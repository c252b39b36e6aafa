// What PDF.js uses of newer JavaScript than Node 20 has, and unpdf does not supply. Only the extractor's process loads this.

type Test = (value: unknown) => boolean;

function supply(target: object, members: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(members)) {
    if (!(name in target)) Object.defineProperty(target, name, { value, writable: true, configurable: true });
  }
}

export function supplyPolyfills(): void {
  const prototype = Object.getPrototypeOf(Object.getPrototypeOf([].values()));
  supply(globalThis, { Iterator: Object.assign(function Iterator() {}, { prototype }) });
  supply(prototype, {
    toArray(this: Iterable<unknown>) {
      return [...this];
    },
    filter(this: Iterable<unknown>, test: Test) {
      return [...this].filter(test).values();
    },
    find(this: Iterable<unknown>, test: Test) {
      return [...this].find(test);
    },
    some(this: Iterable<unknown>, test: Test) {
      return [...this].some(test);
    },
  });
  supply(Set.prototype, {
    intersection(this: Set<unknown>, other: Set<unknown>) {
      return new Set([...this].filter((value) => other.has(value)));
    },
  });
  supply(ArrayBuffer.prototype, {
    transferToFixedLength(this: ArrayBuffer, length = this.byteLength) {
      const copy = new Uint8Array(length);
      copy.set(new Uint8Array(this, 0, Math.min(length, this.byteLength)));
      return copy.buffer;
    },
  });
}
