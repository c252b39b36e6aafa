import { expect } from 'vitest';
import { shared } from '../support/fixtures.js';
import { must, newGroup } from '../support/people.js';

/** What a visitor gets: the text, or the status of a refusal. */
export async function read(path) {
  const response = await shared.fetch(path, { token: null });
  return response.ok ? response.text() : response.status;
}

/** Unlike `publish`, it adds no licence and returns a failure. */
export async function ask(object, fields = {}, options = {}) {
  return shared.settled((await must(shared, 'POST', 'publications', { object, ...fields }, options)).id);
}

export function preview(object, fields = {}, options = {}) {
  return must(shared, 'POST', 'publications/preview', { object, ...fields }, options);
}

export const reopen = (object) => must(shared, 'POST', `objects/${object}/reopen`);
export const snapshotsOf = async (object) => (await must(shared, 'GET', `objects/${object}`)).snapshots;
export const codesOf = ({ warnings }) => warnings.map(({ code }) => code);

export async function reviewedGroup(members = []) {
  const { name } = await newGroup(shared, members);
  await must(shared, 'PUT', `groups/${name}/review`, { required: true });
  return name;
}

export async function decide({ id }, verdict) {
  await must(shared, 'POST', `publications/${id}/${verdict}`, { comment: 'Seen' });
  return shared.settled(id);
}

export async function cancel({ id }) {
  await must(shared, 'POST', `operations/${id}/cancel`);
  await expect.poll(() => shared.operation(id)).toMatchObject({ state: 'CANCELLED' });
}

/** A verification derives the object's rows from its folder, as a rebuild does, and compares them with the catalog's. */
export async function expectArchiveAgrees(object) {
  const { id } = await must(shared, 'POST', 'verifications', { object });
  expect(await shared.settled(id)).toMatchObject({ state: 'SUCCESSFUL', problems: [] });
}
