export { type ErrorCode, WharfError } from '../lib/errors.js';
export type { ContentDocument, Edited, Relation } from '../model/objects/annotations.js';
export type { ChangeCounts, TreeEdits } from '../model/objects/changes.js';
export type { Difference, HistoryItem, Revision } from '../model/objects/history.js';
export type { Metadata } from '../model/objects/metadata.js';
export type { DigitalObject, ObjectSummary, Provenance, TreeChoice } from '../model/objects/objects.js';
export type { GroupProcessors, OpenRule } from '../model/objects/policies.js';
export type { Investigation, Study } from '../model/objects/studies.js';
export type { FileEntry, FolderEntry, TreePage } from '../model/objects/trees.js';
export type { ViewRequest } from '../model/objects/views.js';
export type { Operation, Progress, Warning } from '../model/operations/operations.js';
export type { Resources } from '../model/operations/recipes.js';
export type { Attributes } from '../model/people/attributes.js';
export type { AuditEvent, Usage } from '../model/people/audit.js';
export type { Role } from '../model/people/roles.js';
export type { NewToken, Token } from '../model/people/sign-in.js';
export type { Subscription } from '../model/people/subscriptions.js';
export type { Grants, Group, Unit, User } from '../model/people/users.js';
export type {
  CollectionMember,
  PidRecord,
  PublicationPreview,
  PublicationRequest,
  Review,
  ReviewerLink,
  Terms,
} from '../model/publishing/publications.js';
export type { Hit, SearchRequest, SearchResult } from '../model/search/search.js';
export type { Copies, FlaggedObject, Problem, StorageStatus } from '../model/storage/storage.js';
export type { App, AppRequest } from '../model/tasks/apps.js';
export type { Environment, EnvironmentRequest, Property } from '../model/tasks/environments.js';
export type { Derivation, FileComparison, Lineage, StaleResult } from '../model/tasks/lineage.js';
export type { PipelineRequest, Submission, TaskRule } from '../model/tasks/pipelines.js';
export type { TaskRequest } from '../model/tasks/requests.js';
export type { Deposit, DepositedFile, Processor } from '../model/transfers/processors.js';
export type { DownloadRequest, IngestRequest } from '../model/transfers/requests.js';
export type { DepositedAttributes, PartIndex, ReceivedEntry, Upload } from '../model/transfers/transfers.js';
export type { Api } from './api.js';
export { appPackageAt } from './app-package.js';
export { allPages, OperationFailed, type Page, WharfClient } from './client.js';
export { fetchDirectly } from './fetch-directly.js';
export { fetchDownload } from './fetch-download.js';
export { fetchPartialOutput } from './fetch-partial-output.js';
export type { ClientOptions } from './http.js';
export { type LocalEntry, type LocalTree, scanPaths } from './scan.js';
export { type SendOptions, sendTree } from './send-tree.js';
export { PathTaken } from './tree-writer.js';
