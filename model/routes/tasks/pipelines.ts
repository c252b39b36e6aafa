import {
  PipelinePreview,
  PipelineRegistration,
  PipelineRequest,
  RegisteredPipeline,
  Submission,
  TaskRule,
  TaskRuleRequest,
} from '../../tasks/pipelines.js';
import { type Contracts, pageQuery, pageSchema } from '../contract.js';

const REGISTERED = { path: '/registered-pipelines', audience: 'user' } as const;
const RULES = { path: '/groups/{group}/rules', audience: 'user' } as const;

export const pipelineRoutes = {
  startPipeline: {
    method: 'POST',
    path: '/pipelines',
    summary: 'Run a pipeline',
    description: 'All steps are submitted, or none. The answer is its operation, which covers them all.',
    audience: 'user',
    creates: true,
    body: PipelineRequest,
    status: 202,
    response: Submission,
  },
  previewPipeline: {
    method: 'POST',
    path: '/pipelines/preview',
    summary: 'Say what a pipeline would run, what it would reuse, and why',
    audience: 'user',
    onlyReads: true,
    body: PipelineRequest,
    response: PipelinePreview,
  },
  listPipelines: {
    ...REGISTERED,
    method: 'GET',
    summary: 'List the registered pipelines, newest first',
    query: pageQuery(200, 1000),
    response: pageSchema(RegisteredPipeline),
  },
  addPipeline: {
    ...REGISTERED,
    method: 'POST',
    summary: 'Register a pipeline by name and version',
    description: 'Every user can then read and run it. It never changes, and registering it again is no error.',
    body: PipelineRegistration,
    status: 201,
    response: RegisteredPipeline,
  },
  getPipeline: {
    ...REGISTERED,
    method: 'GET',
    path: '/registered-pipelines/{name}',
    summary: 'Get a registered pipeline, as NAME or NAME@VERSION',
    response: RegisteredPipeline,
  },
  listTaskRules: { ...RULES, method: 'GET', summary: "List a group's rules", response: pageSchema(TaskRule) },
  addTaskRule: {
    ...RULES,
    method: 'POST',
    summary: 'Run a pipeline on each ingest in a group that matches a pattern',
    description:
      'For its managers. The tasks run in your name. A rule fires at most once in a chain of causes, and a chain is bounded. ' +
      'If the group has this rule already, nothing changes and that one is returned.',
    creates: true,
    body: TaskRuleRequest,
    status: 201,
    response: TaskRule,
  },
  removeTaskRule: {
    ...RULES,
    method: 'DELETE',
    path: '/groups/{group}/rules/{id}',
    summary: 'Remove a rule',
    response: TaskRule,
  },
} as const satisfies Contracts;
