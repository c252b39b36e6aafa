import { at, madeOnce, onObject } from '../../support/matrix.js';
import { must, publish } from '../../support/people.js';

const snapshotOf = async (world, fields) => publish(world.stack, await world.newObject(), fields);
const closed = madeOnce((world) => snapshotOf(world, { release: false }));
const setReview = ({ stack, group }, required) => must(stack, 'PUT', `groups/${group.name}/review`, { required });

async function underReview(world) {
  await setReview(world, true);
  const { id } = await snapshotOf(world);
  await setReview(world, false);
  return id;
}

/** Those who are refused can share one, and whoever succeeds uses one up. */
function usingUp(least, make, pathOf, json) {
  const spare = madeOnce(make);
  return {
    least,
    request: async (world, { admitted }) => ({ path: pathOf(await (admitted ? make : spare)(world)), json }),
  };
}

export const rows = {
  previewPublication: {
    least: 'MANAGER',
    request: ({ object }) => ({ path: 'publications/preview', json: { object } }),
  },
  getPublicationTerms: onObject('MANAGER', '/terms'),
  listReviews: at('outsider', 'reviews'),
  approvePublication: usingUp('CURATOR', underReview, (id) => `publications/${id}/approve`, {}),
  rejectPublication: usingUp('CURATOR', underReview, (id) => `publications/${id}/reject`, { comment: 'No' }),
  getReviewRequirement: { least: 'GUEST', request: ({ group }) => ({ path: `groups/${group.name}/review` }) },
  requireReview: {
    least: 'CURATOR',
    request: ({ group }) => ({ path: `groups/${group.name}/review`, json: { required: false } }),
  },
  withdrawSnapshot: usingUp('ADMINISTRATOR', snapshotOf, ({ object }) => `objects/${object}/snapshots/1/withdraw`, {
    reason: 'Wrong',
  }),

  addReviewerLink: onObject('MANAGER', '/links', { json: {} }),
  listReviewerLinks: onObject('MANAGER', '/links'),
  removeReviewerLink: {
    least: 'MANAGER',
    request: async ({ stack, object }) => ({
      path: `objects/${object}/links/${(await must(stack, 'POST', `objects/${object}/links`, {})).id}`,
    }),
  },

  listCollectionMembers: onObject('GUEST', '/members'),
  setCollectionMembers: onObject('MEMBER', '/members', { json: { members: [] } }),
  editCollectionMembers: onObject('MEMBER', '/members', { json: {} }),

  getCitation: onObject('GUEST', '/citation'),
  getChecksums: onObject('GUEST', '/checksums'),
  getLinkSet: onObject('GUEST', '/linkset'),
  getCroissant: onObject('GUEST', '/croissant'),
  getPidRecord: { least: 'GUEST', request: async (world) => ({ path: `pids/${(await closed(world)).pid}` }) },
};
