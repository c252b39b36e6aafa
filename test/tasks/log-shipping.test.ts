// The rules by which a node cuts a log and chooses partial output, without a server.
import { isUtf8 } from 'node:buffer';
import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { filesThatFit } from '../../activities/tasks/keep-partial-output.js';
import { LogFile } from '../../activities/tasks/log-file.js';
import { roomTakenBy } from '../../model/operations/partial-output.js';
import { CUT_WINDOW, firstCut, headingOfRun, lastLines } from '../../model/tasks/log-text.js';
import { newFolder } from '../support/stack.js';

const texts = fc
  .array(fc.tuple(fc.constantFrom('a', 'ü', '€', '😀', 'line\n'), fc.nat(1500)), { maxLength: 12 })
  .map((runs) => Buffer.from(runs.map(([text, times]) => text.repeat(times)).join('')));

test('a cut falls between characters, and stays where it is as the log grows', () => {
  fc.assert(
    fc.property(texts, fc.nat(), fc.nat(2 * CUT_WINDOW), (log, offset, known) => {
      const from = offset % (log.length + 1);
      const [early, cut] = [firstCut(log.subarray(from, from + known)), firstCut(log.subarray(from))];
      if (early !== undefined) expect(cut).toBe(early);
      if (cut === undefined) expect(log.length - from).toBeLessThan(CUT_WINDOW);
      else expect(isUtf8(log.subarray(0, from + cut))).toBe(true);
    }),
  );
});

test('a shortened log is within its bound, and is whole or has its start, a notice and its end', async () => {
  const [folder, most] = [newFolder(), 8192];
  let count = 0;
  await fc.assert(
    fc.asyncProperty(texts, async (log) => {
      const file = join(folder, `${count++}`);
      appendFileSync(file, log);
      const kept = await new LogFile(file).shortened(most);
      if (log.length <= most) return void expect(kept.equals(log)).toBe(true);
      const [start, end] = kept.toString().split(/\n\[.* of the log left out here\.\]\n/);
      const whole = log.toString();
      expect([kept.length <= most, whole.startsWith(start), whole.endsWith(end)]).toEqual([true, true, true]);
      expect(Math.min(Buffer.byteLength(start), Buffer.byteLength(end))).toBeGreaterThan(most / 5);
    }),
  );
});

test('the last lines are those of the last run, as a terminal would have left them', () => {
  const heading = headingOfRun({ attempt: 1, start: 2 }, new Date());
  expect(lastLines(`old\n${heading}\n10%\r100%\r\n\nerror\n`, 10)).toEqual(['100%', 'error']);
  expect(lastLines(`old\n${heading}\n`, 10)).toEqual([]);
});

test('as many files of a partial output are chosen as fit its room', () => {
  fc.assert(
    fc.property(fc.array(fc.record({ size: fc.nat(50_000) })), fc.nat(200_000), (files, room) => {
      const taken = (some) => roomTakenBy({ files: some.length, bytes: some.reduce((sum, { size }) => sum + size, 0) });
      const chosen = filesThatFit(files, room);
      expect(taken(chosen)).toBeLessThanOrEqual(room);
      for (const other of files.filter((file) => !chosen.includes(file)))
        expect(taken([...chosen, other])).toBeGreaterThan(room);
    }),
  );
});
