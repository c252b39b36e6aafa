// What an object's versions must be, by rules that share no code with the product. A tree maps each path to its text, or
// to null for a folder.

export const isAtOrBelow = (path, folder) => path === folder || path.startsWith(`${folder}/`);

export function withFolders(tree) {
  const whole = new Map(tree);
  for (const path of tree.keys())
    for (let end = path.indexOf('/'); end > 0; end = path.indexOf('/', end + 1)) whole.set(path.slice(0, end), null);
  return whole;
}

export function without(tree, path) {
  return new Map([...tree].filter(([other]) => !isAtOrBelow(other, path)));
}

export class TreeModel {
  /** Each has its `tree`, and in `moves` the path that a file or folder had in the version before. */
  versions = [];

  get head() {
    return this.versions.at(-1).tree;
  }

  add(tree, moves = new Map()) {
    this.versions.push({ tree: withFolders(tree), moves });
  }

  move(from, to) {
    const moved = [...this.head.keys()].filter((path) => isAtOrBelow(path, from));
    const moves = new Map(moved.map((path) => [to + path.slice(from.length), path]));
    const arrived = Array.from(moves, ([path, origin]) => [path, this.head.get(origin)]);
    this.add(new Map([...without(this.head, from), ...arrived]), moves);
  }

  /** For each version, the paths that are meant: the one that is named, and those that were renamed to it later. */
  #named(path) {
    const names = new Set([path]);
    const named = [];
    for (const { tree, moves } of this.versions.toReversed()) {
      const paths = [...tree.keys()].filter((other) => [...names].some((name) => isAtOrBelow(other, name)));
      named.unshift(new Set(paths));
      for (const other of paths) if (moves.has(other)) names.add(moves.get(other));
    }
    return named;
  }

  /** Returns the texts that are destroyed. */
  erase(path, identical) {
    const named = this.#named(path);
    const held = this.versions.flatMap(({ tree }, index) => Array.from(named[index], (other) => tree.get(other)));
    const kept = [...this.head].flatMap(([other, text]) => (identical || named.at(-1).has(other) ? [] : [text]));
    const destroyed = new Set(held.filter((text) => text && !kept.includes(text)));
    for (const [index, version] of this.versions.entries()) {
      version.tree = new Map(
        [...version.tree].filter(([other, text]) => !named[index].has(other) && !destroyed.has(text)),
      );
      const former = this.versions[index - 1]?.tree;
      version.moves = new Map([...version.moves].filter(([to, from]) => version.tree.has(to) && former.has(from)));
    }
    return [...destroyed];
  }
}
