import { uniqueName } from '../../support/fixtures.js';
import { at, madeOnce, onObject } from '../../support/matrix.js';
import { must } from '../../support/people.js';

const newStudy = async ({ stack, group }) =>
  (await must(stack, 'POST', 'studies', { title: 'Study', group: group.name })).id;
const study = madeOnce(newStudy);
const newInvestigation = async (world) =>
  (await must(world.stack, 'POST', 'investigations', { title: 'Part', study: await study(world) })).id;
const investigation = madeOnce(newInvestigation);
const sibling = madeOnce((world) => world.newObject());
const newSchema = () => ({ name: uniqueName('schema'), files: [{ path: 'schema.json', text: '{}' }] });

const below = (least, collection, idOf, rest = '', json) => ({
  least,
  request: async (world) => ({ path: `${collection}/${await idOf(world)}${rest}`, json }),
});
const onRelation = {
  least: 'MEMBER',
  request: async (world) => ({ path: `objects/${world.object}/relations/Cites/${await sibling(world)}` }),
};

export const rows = {
  getAttributes: onObject('GUEST', '/attributes'),
  editAttributes: onObject('MEMBER', '/attributes', { json: { site: 'north' } }),
  listFileAttributes: onObject('GUEST', '/file-attributes'),
  listDocuments: onObject('GUEST', '/documents'),
  getDocument: onObject('GUEST', '/documents/kept', async ({ stack, object }) => {
    await must(stack, 'PUT', `objects/${object}/documents/kept`, {});
  }),
  putDocument: onObject('MEMBER', '/documents/other', { json: {} }),
  removeDocument: onObject('MEMBER', '/documents/other'),
  addSchema: { least: 'outsider', request: () => ({ path: 'schemas', json: newSchema() }) },
  listSchemas: at('outsider', 'schemas'),
  getSchema: below(
    'outsider',
    'schemas',
    madeOnce(async ({ stack }) => (await must(stack, 'POST', 'schemas', newSchema())).name),
  ),
  listRelations: onObject('GUEST', '/relations'),
  addRelation: onRelation,
  removeRelation: onRelation,
  listRevisions: onObject('GUEST', '/revisions'),
  listHistory: onObject('GUEST', '/history'),
  diffVersions: onObject('GUEST', '/diff'),

  addStudy: {
    least: 'MEMBER',
    request: ({ group }) => ({ path: 'studies', json: { title: 'Study', group: group.name } }),
  },
  listStudies: at('outsider', 'studies'),
  getStudy: below('GUEST', 'studies', study),
  editStudy: below('MEMBER', 'studies', study, '', { notes: 'Edited' }),
  removeStudy: below('MANAGER', 'studies', newStudy),
  addInvestigation: {
    least: 'MEMBER',
    request: async (world) => ({ path: 'investigations', json: { title: 'Part', study: await study(world) } }),
  },
  listInvestigations: {
    least: 'GUEST',
    request: async (world) => ({ path: `investigations?study=${await study(world)}` }),
  },
  getInvestigation: below('GUEST', 'investigations', investigation),
  editInvestigation: below('MEMBER', 'investigations', investigation, '', { notes: 'Edited' }),
  removeInvestigation: below('MANAGER', 'investigations', newInvestigation),
  listPlacedObjects: below('GUEST', 'investigations', investigation, '/objects'),
  getPlacement: onObject('GUEST', '/investigation'),
  placeObject: onObject('MEMBER', '/investigation', async (world) => ({
    json: { investigation: await investigation(world) },
  })),
};
