import { quote } from '../paths.js';
import { countOf } from '../quantities.js';

export interface Finding {
  /** The specification's, such as E092 or W004, or `unreadable`. */
  code: string;
  /** Below the folder that was validated. */
  path: string;
  message: string;
}

export interface Findings {
  errors: Finding[];
  warnings: Finding[];
}

export function describeFinding({ code, path, message }: Finding): string {
  return `${code} ${quote(path)}: ${message}`;
}

/** Collects findings. Of each code it lists only the first, since one fault can touch a million files. */
export class Report {
  readonly #listed: Finding[] = [];
  readonly #counts = new Map<string, number>();

  constructor(private readonly listedOfEachCode: number) {}

  add(code: string, path: string, message: string): void {
    const count = (this.#counts.get(code) ?? 0) + 1;
    this.#counts.set(code, count);
    if (count <= this.listedOfEachCode) this.#listed.push({ code, path: path || '.', message });
  }

  get findings(): Findings {
    const all = [...this.#listed];
    for (const [code, count] of this.#counts) {
      const more = count - this.listedOfEachCode;
      if (more > 0)
        all.push({ code, path: '.', message: `${countOf(more, 'more finding')} of this code: not listed.` });
    }
    const isWarning = ({ code }: Finding): boolean => code.startsWith('W');
    return { errors: all.filter((one) => !isWarning(one)), warnings: all.filter(isWarning) };
  }
}
