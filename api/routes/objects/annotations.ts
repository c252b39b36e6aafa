import { z } from 'zod';
import { diffVersions } from '../../../core/objects/files/diff.js';
import { listHistory } from '../../../core/objects/files/history.js';
import { relate, setAttributes, setFileAttributes, unrelate } from '../../../core/objects/metadata/annotate.js';
import { listFileAttributes, listRelations, readAttributes } from '../../../core/objects/metadata/annotations.js';
import { listRevisions } from '../../../core/objects/metadata/revisions.js';
import { validated } from '../../../lib/fields.js';
import { type Edited, RelationType } from '../../../model/objects/annotations.js';
import type { annotationRoutes } from '../../../model/routes/objects/annotations.js';
import { revise, shownState } from '../../revising.js';
import type { Call, Handlers } from '../../route.js';
import { documentHandlers } from './documents.js';

function editRelation(call: Call<'user'>, edit: typeof relate): Promise<Edited> {
  const { type } = validated(z.object({ type: RelationType }), { type: call.param('type') });
  return revise(call, edit(call.principal, type, call.param('target')));
}

export const annotationHandlers: Handlers<typeof annotationRoutes> = {
  getAttributes: async (call) => {
    const state = await shownState(call, call.query.file !== undefined);
    return {
      attributes: await readAttributes(call.services.catalog, state, call.query.file),
      revision: state.revision,
    };
  },

  editAttributes: (call) => {
    const { file, view } = call.query;
    return revise(call, file ? setFileAttributes(file, call.body, view) : setAttributes(call.body));
  },

  listFileAttributes: async (call) =>
    listFileAttributes(call.services.catalog, await shownState(call, true), call.query),

  ...documentHandlers,
  listRelations: async (call) =>
    listRelations(call.services.catalog, call.principal, await shownState(call), call.query),

  addRelation: (call) => editRelation(call, relate),

  removeRelation: (call) => editRelation(call, unrelate),

  listRevisions: ({ services, principal, query, param }) =>
    listRevisions(services.catalog, principal, param('id'), query),
  listHistory: ({ services, principal, query, param }) => listHistory(services.catalog, principal, param('id'), query),
  diffVersions: ({ services, principal, query, param }) =>
    diffVersions(services.catalog, principal, param('id'), query),
};
