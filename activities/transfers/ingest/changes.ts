import { sql } from 'drizzle-orm';
import type { Db } from '../../../core/db/connection.js';
import type { VersionRequest } from '../../../core/objects/files/add-version.js';
import type { Ingest } from '../../../core/operations/operations.js';
import { checkImportFits } from '../../../core/transfers/ingest/imports.js';
import { hasStagedEntry, viewOf } from '../../../core/transfers/ingest/staged-entries.js';
import { BAG_DECLARATION } from '../../../lib/packages/bagit.js';
import { membersOf, syncOf } from '../../../model/plans.js';
import { collectFolder } from './collect-folder.js';
import { checkNoneErased, defineView } from './define-view.js';
import { finalizeUploads } from './finalize-uploads.js';
import { gatherItems } from './gather-items.js';
import { openBag } from './open-bag.js';
import { checkNotOvertaken } from './record-derivation.js';
import { registerReferences } from './register-references.js';
import { replaceFiles } from './replace-files.js';
import { recordOfRevert } from './reshape/revert.js';
import type { Step } from './step.js';
import { unpackPackages } from './unpack-packages.js';

/** The name under which the finished step is stored, its work, and whether it applies. */
type NamedStep = [name: string, work: (step: Step) => Promise<void>, applies: boolean | (() => Promise<boolean>)];

type Recorded = Partial<Pick<VersionRequest, 'imported' | 'viewRules' | 'provenance' | 'revertedTo' | 'about'>>;

/** How one kind of change is carried out. */
export interface Handling {
  /** What VALIDATE does to the staged entries, before it reviews them. */
  steps: NamedStep[];
  /** It is refused without files or edits. */
  needsFiles?: boolean;
  /** Its files are new data, on which the group's processors and rules act. */
  bringsData?: boolean;
  /** It makes no version where nothing would differ. */
  onlyIfChanged?: boolean;
  /** Refuses it where it does not fit the object as that is now. */
  check?: (tx: Db) => Promise<void>;
  /** What the new version records of it. */
  version?: (tx: Db, changedViews: string[]) => Recorded | Promise<Recorded>;
}

const FINALIZE: NamedStep = ['joined', finalizeUploads, true];

export function handlingOf(db: Db, ingest: Ingest): Handling {
  const { plan } = ingest;
  const collect: NamedStep = ['collected', collectFolder, plan.change === 'drop' || Boolean(plan.sharedFolder)];
  switch (plan.change) {
    case 'deposit':
    case 'drop': {
      const mayBeBag = (): Promise<boolean> => hasStagedEntry(db, ingest.id, sql`right(path, 9) = ${BAG_DECLARATION}`);
      const steps: NamedStep[] = [
        collect,
        FINALIZE,
        ['unpacked', unpackPackages, plan.unpack ?? (plan.bag || plan.change === 'drop')],
        ['bag', openBag, plan.bag ?? mayBeBag],
        ['references', registerReferences, Boolean(plan.references)],
      ];
      const onlyIfChanged = plan.change === 'deposit' && Boolean(plan.onlyIfChanged || plan.sync);
      return { steps, needsFiles: !membersOf(plan) && !syncOf(plan), bringsData: true, onlyIfChanged };
    }
    case 'edit':
      return { steps: [], onlyIfChanged: true };
    case 'revert':
      return { steps: [], onlyIfChanged: true, version: (tx, views) => recordOfRevert(tx, plan, views) };
    case 'view':
      return {
        steps: [['defined', (step) => defineView(step, plan.definition), true], FINALIZE],
        check: (tx) => checkNoneErased(tx, ingest),
        version: () => ({ viewRules: { [viewOf(ingest)]: plan.definition } }),
      };
    case 'output':
      return {
        steps: [
          ['defined', defineView, Boolean(plan.view)],
          ['gathered', (step) => gatherItems(step, plan.provenance.task), Boolean(plan.gathers)],
          FINALIZE,
        ],
        bringsData: true,
        check: (tx) => checkNotOvertaken(tx, ingest),
        version: () => (plan.isNew ? {} : { about: { derivedView: { name: plan.view, provenance: plan.provenance } } }),
      };
    case 'app':
      return { steps: [FINALIZE], needsFiles: true, version: () => ({ about: { app: plan.app } }) };
    case 'import':
      return {
        steps: [collect, FINALIZE, ['replaced', replaceFiles, true]],
        bringsData: true,
        check: (tx) => checkImportFits(tx, plan),
        version: () => ({ imported: plan.imported }),
      };
  }
}
