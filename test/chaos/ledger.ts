/** An object as the server's acknowledgements say that it must be. A tree maps paths to digests. */
export class Promised {
  /** What each version added to the one before, or with null removed. */
  additions = new Map();
  revision = 0;
  sharings = 0;
  erasures = 0;
  role = null;
  snapshots = [];
  isDeleted = false;

  constructor(id, title) {
    Object.assign(this, { id, title });
  }

  addVersion(number, tree) {
    if (this.additions.has(number)) throw new Error(`Version ${number} of ${this.id} was acknowledged twice.`);
    this.additions.set(number, tree);
  }

  get head() {
    return Math.max(...this.additions.keys());
  }

  treeAt(version = this.head) {
    const tree = Object.assign({}, ...Array.from({ length: version }, (_, index) => this.additions.get(index + 1)));
    return Object.fromEntries(Object.entries(tree).filter(([, digest]) => digest));
  }

  /** A version that is given as its whole tree. */
  addTree(number, tree) {
    const removals = Object.keys(this.treeAt()).map((path) => [path, null]);
    this.addVersion(number, { ...Object.fromEntries(removals), ...tree });
  }

  erase(paths) {
    this.erasures += 1;
    for (const tree of this.additions.values()) for (const path of paths) delete tree[path];
  }
}

/** What the users were told, kept apart from the server. */
export class Ledger {
  objects = [];
  operations = [];
  /** The word that each task writes down when its app starts. */
  runs = [];
  finished = {};
  failures = [];

  count(job) {
    this.finished[job] = (this.finished[job] ?? 0) + 1;
  }
}
