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
  /** Each has its `tree`, and in `moves` the path that a file or folder had in the version before. A revert has `source`. */
  versions = [];

  get head() {
    return this.versions.at(-1).tree;
  }

  add(tree, moves = new Map(), source = undefined) {
    this.versions.push({ tree: withFolders(tree), moves, source });
  }

  move(from, to) {
    const moved = [...this.head.keys()].filter((path) => isAtOrBelow(path, from));
    const moves = new Map(moved.map((path) => [to + path.slice(from.length), path]));
    const arrived = Array.from(moves, ([path, origin]) => [path, this.head.get(origin)]);
    this.add(new Map([...without(this.head, from), ...arrived]), moves);
  }

  /**
   * For each version, the paths that are meant: those that are named, and those that were renamed to them later. Going
   * back, an earlier name ends where it was given, or something else has left it. What a revert brings back goes on in its source.
   */
  #named(path) {
    let earlier = [];
    const named = [];
    const restored = [];
    for (const [index, { tree, moves, source }] of [...this.versions.entries()].toReversed()) {
      const isNew = (other) => !this.versions[index - 1]?.tree.has(other);
      const isEarlier = (other) =>
        earlier.some(({ name, left }) => isAtOrBelow(other, name) && !left.some((has) => has(other)));
      const paths = new Set([...tree.keys()].filter((other) => isAtOrBelow(other, path) || isEarlier(other)));
      const departures = [...moves].flatMap(([to, from]) => (paths.has(to) ? [] : [from]));
      for (const name of paths) if (source && isNew(name) && !isAtOrBelow(name, path)) restored.push({ name, source });
      const arrivals = [
        ...[...paths].flatMap((other) => moves.get(other) ?? []),
        ...restored.flatMap((one) => (one.source === index ? one.name : [])),
      ];
      earlier = [
        ...earlier
          .filter(({ name }) => !isNew(name) && !moves.has(name))
          .map(({ name, left }) => ({
            name,
            left: [...left, (other) => departures.some((from) => isAtOrBelow(other, from))],
          })),
        ...arrivals.map((name) => ({ name, left: [(other) => departures.includes(other)] })),
      ];
      named.unshift(paths);
    }
    // A folder stays for what stays in it.
    return named.map((paths, index) => {
      const staying = [...this.versions[index].tree.keys()].filter((other) => !paths.has(other));
      return new Set([...paths].filter((other) => !staying.some((inner) => isAtOrBelow(inner, other))));
    });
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
