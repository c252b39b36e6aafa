import { lstatSync, mkdirSync, renameSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { linkOrCopy } from '../../../lib/files/files.js';
import { SHARED_FOLDER } from '../../../model/tasks/items.js';
import { fetchInput } from '../inputs/fetch-input.js';
import type { TaskContext } from '../node-context.js';
import type { Trash } from '../trash.js';

function stateOf(file: string): string {
  const stats = lstatSync(file, { bigint: true, throwIfNoEntry: false });
  return `${stats?.size} ${stats?.mtimeNs} ${stats?.mode}`;
}

/** Fetches the files of several items together, and puts those of one at a time into data_in/. */
export class ItemInputs {
  readonly #folder: string;
  readonly #fetched = new Set<number>();
  #sharedDigests = new Set<string>();
  /** Each item gets links to these. Undefined until they are fetched. */
  #shared: { path: string; file: string; state: string }[] | undefined;

  constructor(
    private readonly task: TaskContext,
    private readonly trash: Trash,
  ) {
    this.#folder = join(task.workspace.root, 'waiting');
  }

  /** Returns the paths of the shared files, if it is those that are fetched. */
  async #download(numbers?: number[]): Promise<string[]> {
    for (const name of numbers ?? [SHARED_FOLDER]) await this.trash.add(join(this.#folder, `${name}`));
    const files: string[] = [];
    const onFile = numbers ? undefined : (path: string) => files.push(path);
    const items = numbers?.join(',') ?? SHARED_FOLDER;
    const placed = new Set(numbers ? this.#sharedDigests : []);
    if (!numbers) this.#sharedDigests = placed;
    for (const [index, tree] of this.task.recipe.inputs.entries())
      await fetchInput(this.task, { number: index + 1, tree, target: this.#folder, placed, items, onFile });
    return files;
  }

  async fetch(numbers: number[]): Promise<void> {
    await this.#download(numbers);
    for (const number of numbers) this.#fetched.add(number);
  }

  has(number: number): boolean {
    return this.#fetched.has(number);
  }

  async drop(numbers: number[]): Promise<void> {
    for (const number of numbers)
      if (this.#fetched.delete(number)) await this.trash.add(join(this.#folder, `${number}`));
  }

  /** An uncontained app can write through its links, and the next item must not see that. */
  async refreshShared(): Promise<void> {
    const { recipe, handler } = this.task;
    if (!recipe.shared?.length || this.#shared?.every(({ file, state }) => stateOf(file) === state)) return;
    const paths = await this.#download();
    if (paths.length > 0) await handler.grant?.(join(this.#folder, SHARED_FOLDER), 'read');
    this.#shared = paths.map((path) => {
      const file = join(this.#folder, path);
      return { path: path.slice(SHARED_FOLDER.length + 1), file, state: stateOf(file) };
    });
  }

  async place(number: number): Promise<void> {
    const { workspace, handler } = this.task;
    const [fetched, { input }] = [join(this.#folder, `${number}`), workspace.folders];
    this.#fetched.delete(number);
    await this.trash.add(input);
    renameSync(fetched, input);
    for (const { path, file } of this.#shared ?? []) {
      if (path.includes('/')) mkdirSync(dirname(join(input, path)), { recursive: true });
      await linkOrCopy(file, join(input, path));
    }
    await handler.grant?.(input, 'read');
  }
}
