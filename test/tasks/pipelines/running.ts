import { shared } from '../../support/fixtures.js';
import { must } from '../../support/people.js';

export const oneStep = (step) => ({ steps: { run: step } });
export const gatheredBy = (total) => (app) => ({
  steps: { each: { app, each: 'sub-*/', shared: ['*.json'] }, all: { app: total, after: 'each' } },
});
export const start = (pipeline, inputs, options) => must(shared, 'POST', 'pipelines', { pipeline, inputs }, options);
export const run = async (...args) => shared.settled((await start(...args)).id);
export const preview = async (pipeline, inputs) =>
  (await must(shared, 'POST', 'pipelines/preview', { pipeline, inputs })).steps;
