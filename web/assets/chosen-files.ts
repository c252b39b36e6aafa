/** A file, or without one a folder. Folders are listed so that the empty ones survive. */
export interface Chosen {
  path: string;
  file?: File;
}

async function* walk(entry: FileSystemEntry, path: string): AsyncGenerator<Chosen> {
  if (entry.isFile) {
    yield {
      path,
      file: await new Promise<File>((resolve, reject) => (entry as FileSystemFileEntry).file(resolve, reject)),
    };
    return;
  }
  yield { path };
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  // A reader gives only so many at a time, and none at the end.
  for (;;) {
    const entries = await new Promise<FileSystemEntry[]>((resolve, reject) => reader.readEntries(resolve, reject));
    if (entries.length === 0) return;
    for (const child of entries) yield* walk(child, `${path}/${child.name}`);
  }
}

/** Call it during the event, after which the browser takes the items away. */
export function dropped({ items }: DataTransfer): AsyncGenerator<Chosen> {
  const tops = [...items].map((item) => item.webkitGetAsEntry() ?? item.getAsFile());
  return (async function* () {
    for (const top of tops) {
      if (top instanceof File) yield { path: top.name, file: top };
      else if (top) yield* walk(top, top.name);
    }
  })();
}

export function picked(files: FileList): Chosen[] {
  return [...files].map((file) => ({ path: file.webkitRelativePath || file.name, file }));
}

/** Like the command, a new object of one folder holds that folder's contents, and is named after it. */
export function withoutEnclosure(all: Chosen[]): { entries: Chosen[]; folder?: string } {
  const [folder = ''] = all[0]?.path.split('/') ?? [];
  if (!all.every(({ path, file }) => path.startsWith(`${folder}/`) || (path === folder && !file)))
    return { entries: all };
  return {
    folder,
    entries: all
      .filter(({ path }) => path !== folder)
      .map(({ path, file }) => ({ path: path.slice(folder.length + 1), file })),
  };
}

export function totalsOf(entries: Chosen[]): { files: number; bytes: number } {
  const files = entries.flatMap(({ file }) => file ?? []);
  return { files: files.length, bytes: files.reduce((sum, { size }) => sum + size, 0) };
}
