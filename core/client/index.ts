export type { ContentDocument, Edited, Relation } from '../model/annotations.js';
export type { App, AppRequest } from '../model/apps.js';
export type { Attributes } from '../model/attributes.js';
export type { AuditEvent, Usage } from '../model/audit.js';
export type { Environment, EnvironmentRequest, Property } from '../model/environments.js';
export { type ErrorCode, WharfError } from '../model/errors.js';
export type { Difference, Revision } from '../model/history.js';
export type { Derivation, FileComparison, Lineage, StaleResult } from '../model/lineage.js';
export type { Metadata } from '../model/metadata.js';
export type { DigitalObject, ObjectSummary, Provenance, TreeChoice } from '../model/objects.js';
export type { Operation, Progress, Warning } from '../model/operations.js';
export type { PipelineRequest, Submission, TaskRule } from '../model/pipelines.js';
export type { GroupProcessors, OpenRule } from '../model/policies.js';
export type { Deposit, DepositedFile, Processor } from '../model/processors.js';
export type {
  CollectionMember,
  PidRecord,
  PublicationPreview,
  PublicationRequest,
  Review,
  ReviewerLink,
  Terms,
} from '../model/publications.js';
export type { Resources } from '../model/recipes.js';
export type { DownloadRequest, IngestRequest } from '../model/requests.js';
export type { Role } from '../model/roles.js';
export type { Hit, SearchRequest, SearchResult } from '../model/search.js';
export type { NewToken, Token } from '../model/sign-in.js';
export type { Copies, FlaggedObject, Problem, StorageStatus } from '../model/storage.js';
export type { Investigation, Study } from '../model/studies.js';
export type { Subscription } from '../model/subscriptions.js';
export type { TaskRequest } from '../model/task-requests.js';
export type { DepositedAttributes, PartIndex, ReceivedEntry, Upload } from '../model/transfers.js';
export type { FileEntry, FolderEntry, TreePage } from '../model/trees.js';
export type { Grants, Group, Unit, User } from '../model/users.js';
export type { ViewRequest } from '../model/views.js';
export type { Api } from './api.js';
export { appPackageAt } from './app-package.js';
export { allPages, OperationFailed, type Page, WharfClient } from './client.js';
export { fetchDirectly } from './fetch-directly.js';
export { fetchDownload } from './fetch-download.js';
export type { ClientOptions } from './http.js';
export { type LocalEntry, type LocalTree, scanPaths } from './scan.js';
export { type SendOptions, sendTree } from './send-tree.js';
export { PathTaken } from './tree-writer.js';
