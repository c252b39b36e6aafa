import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { readRegistry, registryText } from '../../../core/preservation/registry/registry-file.js';
import { TABLE_SECTIONS } from '../../../core/preservation/registry/registry-tables.js';
import { Archive } from '../../../core/storage/archive/archive.js';
import { FolderStore } from '../../../core/storage/folder-store.js';
import { shared } from '../../support/fixtures.js';
import { queryCatalog } from '../../support/gate.js';
import { newFolder } from '../../support/stack.js';

test('notices a change to any byte of a registry, and any cut', async () => {
  const root = newFolder();
  const header = { format: 1, installation: 'one', serial: 3, writtenAt: '2026-01-31T12:00:00.000Z' };
  const sound = Buffer.from(
    await text(registryText(header, Readable.from([[{ section: 'users', row: { name: 'é' } }]]))),
  );
  function read(bytes) {
    writeFileSync(join(root, 'registry.jsonl'), bytes);
    return readRegistry(new FolderStore(Archive.at(root)));
  }
  expect(await read(sound)).toMatchObject(header);
  for (let at = 0; at < sound.length - 1; at++) {
    expect(await read(sound.map((byte, index) => (index === at ? byte ^ 1 : byte)))).toBe('damaged');
    expect(await read(sound.subarray(0, at))).toBe('damaged');
  }
});

test('hears of changes to every table that the registry holds', async () => {
  const watched = await queryCatalog(
    shared,
    "select tgrelid::regclass::text as name from pg_trigger where tgname = 'registry_changed'",
  );
  // The PIDs and OAI-PMH records of a purged object enter with its tombstone.
  const held = TABLE_SECTIONS.map(({ name }) => name).filter((name) => !['pids', 'oai_records'].includes(name));
  expect(watched.map(({ name }) => name).sort()).toEqual(
    [...held, 'passwords', 'revocations', 'subscriptions', 'tokens'].sort(),
  );
});
