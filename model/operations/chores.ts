// The work that no operation stands for. What is owed stands in the catalog, and its workflows carry only these keys.

/** `since` is the catalog's time of the change that is owed. A later change is a debt of its own. */
interface Owed {
  object: string;
  since: string;
}

export interface OwedCopy extends Owed {
  replica: string;
  hasFailed: boolean;
}

export interface OwedPid extends Owed {
  pid: string;
}

/** Large and failing copies are made in places of their own, so that neither users' work nor small copies wait for them. */
export const COPIES_QUEUE = 'datawharf-copies';
/** So is a call to a registrar, which may hang until its time-out. */
export const REGISTRARS_QUEUE = 'datawharf-registrars';
