// Who may import whom. In both lists, a line imports only from lines below it, and not from its neighbours on the line.

export const FLOORS = [
  ['cli'],
  ['worker'],
  ['workflows'],
  ['activities', 'api'],
  ['web'],
  ['core'],
  ['client'],
  ['model'],
  ['lib'],
];

/** The folders of core/, and of model/. A file that lies at the top of either stands above them all. */
const FEATURES = [
  ['routes'],
  [''],
  ['monitoring'],
  ['preservation'],
  ['transfers'],
  ['tasks', 'publishing', 'search'],
  ['objects'],
  ['operations'],
  ['people'],
  ['storage'],
  ['db'],
  ['settings'],
];

/** @typedef {{ file: string, target: string, names: string[], isTypeOnly: boolean }} Import */

/** @param {string[][]} order @param {string} importer @param {string} imported */
function isAllowedIn(order, importer, imported) {
  const [from = -1, to = -1] = [importer, imported].map((name) => order.findIndex((line) => line.includes(name)));
  return from >= 0 && (importer === imported || from < to);
}

/** @param {string} path */
function placeOf(path) {
  const [floor = '', feature = '', ...rest] = path.split('/');
  return { floor, feature: rest.length > 0 ? feature : '' };
}

/** @type {[rule: string, isBroken: (one: Import) => boolean][]} */
const RULES = [
  [
    'a floor imports only from those below it',
    ({ file, target }) => {
      const [from, to] = [placeOf(file).floor, placeOf(target).floor];
      return FLOORS.flat().includes(to) && !isAllowedIn(FLOORS, from, to);
    },
  ],
  [
    'a feature imports only from those below it, and each has its line in scripts/floors.mjs',
    ({ file, target }) => {
      const [from, to] = [placeOf(file), placeOf(target)];
      return (
        /^(core|model)$/.test(to.floor) && from.floor === to.floor && !isAllowedIn(FEATURES, from.feature, to.feature)
      );
    },
  ],
  [
    'pages reach data only through client/',
    ({ file, target }) => /^web\//.test(file) && /^(core\/|drizzle-orm|pg$)/.test(target),
  ],
  [
    'model/ and workflows/ do no I/O',
    ({ file, target, isTypeOnly }) =>
      /^(model|workflows)\//.test(file) &&
      !isTypeOnly &&
      /^(node:(?!util$)|lib\/(files|ocfl|processes|threads)\/)/.test(target),
  ],
  [
    'workflows import model/, and activities as types',
    ({ file, target, isTypeOnly }) =>
      /^workflows\//.test(file) &&
      (/^(api|web|core|client)\//.test(target) || (/^activities\//.test(target) && !isTypeOnly)),
  ],
  [
    'SQL, locks and audit calls belong in a use case in core/',
    ({ file, target, names }) =>
      /^api\//.test(file) &&
      (/^(drizzle-orm|pg$|core\/db\/(schema\/|lock|prepared))/.test(target) ||
        names.some((name) => /^(transaction|rows|recordEvent|changeObject|logChange)$/.test(name))),
  ],
  [
    'only an entry point builds the services',
    ({ file, target }) => target === 'core/open-services.js' && !/^(api\/server|worker\/worker)\.ts$/.test(file),
  ],
];

/** The rules that an import breaks. `target` is a package's name, or a path from the project's top. @param {Import} one */
export function breachesOf(one) {
  return RULES.filter(([, isBroken]) => isBroken(one)).map(([rule]) => rule);
}
