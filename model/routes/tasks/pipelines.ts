import { PipelineRequest, Submission, TaskRule, TaskRuleRequest } from '../../tasks/pipelines.js';
import { type Contracts, pageSchema } from '../contract.js';

const RULES = { path: '/groups/{group}/rules', audience: 'user' } as const;

export const pipelineRoutes = {
  startPipeline: {
    method: 'POST',
    path: '/pipelines',
    summary: 'Submit a graph of tasks',
    description: 'All steps are submitted, or none.',
    audience: 'user',
    creates: true,
    body: PipelineRequest,
    status: 202,
    response: Submission,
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
