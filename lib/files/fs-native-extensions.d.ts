// The package is held at 1.5.0, which has no types, because 1.6.0 crashes Node.js 20 on loading.
declare module 'fs-native-extensions' {
  export function swap(one: string, other: string): Promise<void>;
  export function tryLock(descriptor: number): boolean;
}
