export const EVENT_TYPES = [
  'CREATION',
  'INGESTION',
  'METADATA_MODIFICATION',
  'CONTENT_MODIFICATION',
  'CONTENT_REMOVAL',
  'ERASURE',
  'MIGRATION',
  'REPLICATION',
  'VALIDATION',
  'REPAIR',
  'LOSS',
  'DERIVATIVE_CREATION',
  'DELETION',
  'RESTORATION',
  'DEACCESSION',
  'MODIFICATION',
  'SHARING',
  'UNSHARING',
  'MEMBERSHIP_CHANGE',
  'CLOSING',
  'REOPENING',
  'REVIEW',
  'PUBLICATION',
  'EMBARGO_CHANGE',
  'SIGN_IN',
  'SIGN_IN_FAILURE',
  'CREDENTIAL_CHANGE',
] as const;

export type EventType = (typeof EVENT_TYPES)[number];

export const SUBJECT_TYPES = [
  'object',
  'user',
  'group',
  'unit',
  'organisation',
  'study',
  'investigation',
  'schema',
  'subscription',
  'schedule',
  'environment',
  'app',
  'pipeline',
  'setting',
] as const;

export interface Subject {
  type: (typeof SUBJECT_TYPES)[number];
  id: string;
}

export interface Actor {
  id: string;
  name: string;
}
