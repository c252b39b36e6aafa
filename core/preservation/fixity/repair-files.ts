import { countOf } from '../../../lib/quantities.js';
import type { Home } from '../../settings/home.js';
import { folderOf } from '../../storage/archive/layout.js';
import { examineIn, fill, inWritingOrder, withoutSource } from '../../storage/fill.js';
import {
  FILES_AT_ONCE,
  isOfSomeVersion,
  isPayload,
  type ObjectFile,
  ROOT_INVENTORY_FILES,
} from '../../storage/object-files.js';
import { Quarantine } from '../../storage/quarantine.js';
import { destroy, scrub } from '../../storage/scrub.js';
import { type Incoming, isFingerprint } from '../../storage/store.js';
import type { NewProblem } from './problems.js';
import { type Copy, type Finding, isOwed, kindOf, problemOf, type Survey } from './survey.js';

const NO_GOOD_COPY = 'No copy of it is good, so it is left as it is.';
const NO_COPY_IN_REACH = 'No good copy of it is in reach, so it is left as it is.';

/** Mends the files of an object's copies. The caller holds the object's lock, and those of its replicas. */
export class FileRepair {
  readonly problems: NewProblem[] = [];
  /** The paths that have no good copy anywhere. */
  readonly lost = new Set<string>();
  /** The copies that in the end have all that there is to have. */
  readonly level = new Set<Copy>();
  readonly #quarantine: Quarantine;
  readonly #frame: Set<ObjectFile>;
  /** A file that someone has renamed is unexpected under one name, and the good copy of another. */
  readonly #spares = new Map<string, Incoming['from']>();

  constructor(
    home: Home,
    private readonly survey: Survey,
    private readonly signal: AbortSignal,
  ) {
    this.#quarantine = new Quarantine(home);
    this.#frame = new Set(survey.expected.frame);
  }

  async run(suspicions: NewProblem[]): Promise<void> {
    const { survey } = this;
    await this.#scrubOutdated();
    const suspected = new Set(suspicions.map(({ path }) => path));

    const results = await survey.examine(
      (copy, file) => suspected.has(file.path) || this.#frame.has(file) || isOwed(copy, file),
    );
    for (const [copy, { unexpected }] of results)
      await this.#setAside(copy, await this.#withoutErased(copy, unexpected));
    for (const [copy, { wrong }] of results) {
      if (await this.#mend(copy, wrong)) this.level.add(copy);
      // An earlier try may have been killed with all its files in place.
      await copy.store.put([], survey.id, this.signal);
    }
    // An erasure may have come between the suspicion and this look.
    if (!survey.erasure) this.#addMendedEarlier(suspicions);
  }

  async #scrubOutdated(): Promise<void> {
    const { id, copies, expected } = this.survey;
    for (const { name, store } of copies.filter((copy) => expected.outdated.includes(copy.store))) {
      const message = 'It was from before an erasure, which is now done there too.';
      if ((await scrub(store, id, expected, this.signal)) > 0)
        this.problems.push({ store: name, kind: 'unexpected', message, repaired: true });
    }
  }

  /** A file that has come back into a version that an erasure has rewritten is taken for erased. Returns the others. */
  async #withoutErased({ name, store }: Copy, unexpected: string[]): Promise<string[]> {
    const { id, erasure, expected } = this.survey;
    const isErased = (path: string): boolean =>
      expected.hasInventory && isPayload(path) && Number.parseInt(path.slice(1), 10) <= (erasure?.version ?? 0);
    const erased = unexpected.filter(isErased);
    if (erased.length === 0) return unexpected;
    await destroy(store, id, erased, expected.contents, this.signal);
    const message = `It had ${countOf(erased.length, 'file')} from before an erasure, which is now done there too.`;
    this.problems.push({ store: name, kind: 'unexpected', message, repaired: true });
    return unexpected.filter((path) => !isErased(path));
  }

  async #setAside({ name, store }: Copy, paths: string[]): Promise<void> {
    const { id, expected } = this.survey;
    for (let start = 0; start < paths.length; start += FILES_AT_ONCE) {
      const batch = paths.slice(start, start + FILES_AT_ONCE);
      const found = await examineIn(
        store,
        id,
        batch.map((path) => ({ path })),
        this.signal,
      );
      const removable: string[] = [];
      for (const [index, path] of batch.entries()) {
        const [bytes, inStore] = [found[index], `${folderOf(id)}/${path}`];
        const problem: NewProblem = { store: name, path, kind: 'unexpected' };
        this.problems.push(problem);
        if (!expected.hasInventory)
          problem.message = 'Without a sound inventory it may well belong, so it is left as it is.';
        else if (bytes && !isFingerprint(bytes)) problem.message = `It cannot be read (${bytes.fault}).`;
        else if (path.includes('\uFFFD') && !bytes) problem.message = 'Its name is not valid UTF-8. Remove it by hand.';
        else {
          if (bytes) {
            problem.quarantined = await this.#quarantine.keep(store, inStore, id, bytes);
            this.#spares.set(bytes.sha256, { store: this.#quarantine.store, path: problem.quarantined });
          }
          problem.repaired = true;
          removable.push(inStore);
        }
      }
      if (removable.length > 0) await store.remove(removable);
    }
  }

  /** Says whether the copy is level with the others afterwards. What is lost everywhere must not hold later versions back. */
  async #mend(copy: Copy, wrong: Finding[]): Promise<boolean> {
    const { expected, absentCopies } = this.survey;
    const findings = new Map(wrong.map((finding) => [finding.file, finding]));
    const writable = wrong.filter(({ found }) => kindOf(found) !== 'unchecked').map(({ file }) => file);
    const onlyLags = ({ file, found }: Finding): boolean =>
      isOwed(copy, file) && (!found || isOfSomeVersion(file, found, expected.inventories));
    const problems = new Map(
      wrong.filter((finding) => !onlyLags(finding)).map((finding) => [finding.file, problemOf(copy, finding)]),
    );
    let isLevel = writable.length === wrong.length;
    const parts = [false, true].map((isOfFrame) => writable.filter((file) => this.#frame.has(file) === isOfFrame));
    for (const part of parts) {
      for await (const batch of inWritingOrder([], part)) {
        const files = batch.filter((file) => isLevel || problems.has(file) || !this.#frame.has(file));
        const unsourced = await this.#write(copy, files, findings, problems);
        for (const file of files) {
          if (unsourced.has(file) && absentCopies > 0) isLevel = false;
          else if (unsourced.has(file)) {
            this.lost.add(file.path);
            if (!problems.has(file)) problems.set(file, problemOf(copy, { file, found: null }));
          }
          const outcome = unsourced.has(file)
            ? { message: absentCopies > 0 ? NO_COPY_IN_REACH : NO_GOOD_COPY }
            : { repaired: true };
          Object.assign(problems.get(file) ?? {}, outcome);
        }
      }
    }
    for (const problem of problems.values()) this.problems.push(problem);
    return isLevel;
  }

  /** Bad bytes go to quarantine before they are replaced, and only then. Returns the files that have no good source. */
  async #write(
    copy: Copy,
    files: ObjectFile[],
    findings: Map<ObjectFile, Finding>,
    problems: Map<ObjectFile, NewProblem>,
  ): Promise<Set<ObjectFile>> {
    const { id, copies } = this.survey;
    const sources = copies.filter((other) => other !== copy).map(({ store }) => store);
    const filling = { objectId: id, target: copy.store, sources, spares: this.#spares, signal: this.signal };
    const replacing = files.filter((file) => problems.has(file) && findings.get(file)?.found);
    const unsourced = new Set(await withoutSource(filling, replacing));
    for (const file of replacing) {
      const [found, problem] = [findings.get(file)?.found, problems.get(file)];
      if (problem && isFingerprint(found) && !unsourced.has(file))
        problem.quarantined = await this.#quarantine.keep(copy.store, `${folderOf(id)}/${file.path}`, id, found);
    }
    for (const file of await fill(
      filling,
      files.filter((one) => !unsourced.has(one)),
    ))
      unsourced.add(file);
    return unsourced;
  }

  /** Contents never change, so one that was wrong and is right now was mended by an earlier try, or by another repair. */
  #addMendedEarlier(suspicions: NewProblem[]): void {
    const reported = new Set(this.problems.map(({ store, path }) => `${store}\n${path}`));
    const reached = new Set(this.survey.copies.map(({ name }) => name));
    for (const suspicion of suspicions) {
      const { store, path, kind } = suspicion;
      if (!store || !path || reported.has(`${store}\n${path}`)) continue;
      const isCertain = (kind === 'changed' || kind === 'missing') && !ROOT_INVENTORY_FILES.includes(path);
      if (isCertain) this.problems.push({ ...suspicion, repaired: reached.has(store) });
    }
  }
}
