// Keeps a workflow's search attributes and current details, for those who look at it in Temporal.
import type { SearchAttributePair } from '@temporalio/common';
import {
  ApplicationFailure,
  isCancellation,
  setCurrentDetails,
  TemporalFailure,
  upsertSearchAttributes,
  workflowInfo,
} from '@temporalio/workflow';
import {
  attributesOf,
  detailsOf,
  type Facts,
  firstAttributesOf,
  SEARCH_ATTRIBUTES,
  type Shown,
} from '../model/operations/visibility.js';

const KIND = { name: SEARCH_ATTRIBUTES.kind, type: 'KEYWORD' } as const;

/** Each workflow has its own copy of a module. */
const shown: Shown = {};

/**
 * An attribute that the namespace lacks would fail the workflow's task for ever. So they are set only where an activity
 * has said that they are there, or else the workflow was started with them. No history from before the attributes has
 * either, so showing needs no patch.
 */
function isSearchable(): boolean {
  return shown.isSearchable ?? workflowInfo().typedSearchAttributes.get(KIND) !== undefined;
}

/** What is left out stays as it is. The details cost nothing, and a change of attributes one write. */
export function show(news: Shown): void {
  Object.assign(shown, news);
  setCurrentDetails(detailsOf(shown));
  if (!isSearchable()) return;
  const present = workflowInfo().typedSearchAttributes;
  const changed = attributesOf(shown).filter(({ key, value }) => value !== (present.get(key) ?? null));
  if (changed.length > 0) upsertSearchAttributes(changed);
}

/** What a child is started with, so that it is found by its user and pipeline even before a worker has run it. */
export function attributesOfChild(facts: Facts): SearchAttributePair[] {
  return isSearchable() ? firstAttributesOf({ user: shown.user, pipeline: shown.pipeline, ...facts }) : [];
}

function messageOf(error: Error): string {
  return error instanceof ApplicationFailure || !(error.cause instanceof Error)
    ? error.message
    : messageOf(error.cause);
}

export function showFailure(error: TemporalFailure): void {
  if (isCancellation(error)) show({ state: 'CANCELLED', waitsFor: null });
  else show({ state: 'FAILED', waitsFor: null, fault: messageOf(error) });
}

/** For a workflow that drives no operation: shows that it runs, and how it has ended. */
export async function visibly<T>(first: Shown, work: () => Promise<T>): Promise<T> {
  show({ kind: workflowInfo().workflowType, state: 'RUNNING', ...first });
  try {
    const result = await work();
    show({ state: 'SUCCESSFUL', waitsFor: null });
    return result;
  } catch (error) {
    // Anything else is no ending: the workflow continues as new, or its task is tried again.
    if (error instanceof TemporalFailure) showFailure(error);
    throw error;
  }
}
