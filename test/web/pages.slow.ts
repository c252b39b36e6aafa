// Every page, wide and narrow, light and dark. With WHARF_TEST_SCREENSHOTS=FOLDER it leaves a picture of each there.
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { SCREENS } from '../../dist/web/index.js';
import { flawsOf, textOf, useBrowser } from '../support/browser.js';
import { ownStack } from '../support/fixtures.js';
import { madeOnce } from '../support/matrix.js';
import { fillRepository, HOSTILE } from './world.js';

const stack = ownStack(({ home }) => ({ WHARF_REPLICA: join(home, 'replica') }));
const openPage = useBrowser(stack);
const filled = madeOnce(fillRepository);
const LONG = { timeout: 600_000 };
const LOOKS = { wide: [1280, 'light'], narrow: [360, 'dark'] };

/** Each row is a name, an address, and some of what the page has to say. */
async function look(page, rows) {
  const flaws = {};
  for (const [name, address, said] of rows) {
    await page.goto(address);
    expect.soft(await textOf(page), name).toContain(said);
    for (const [size, [width, colorScheme]] of Object.entries(LOOKS)) {
      await page.setViewportSize({ width, height: 700 });
      await page.emulateMedia({ colorScheme });
      const folder = process.env.WHARF_TEST_SCREENSHOTS;
      if (folder) await page.screenshot({ path: join(folder, `${name}-${size}.png`), fullPage: name !== 'reference' });
      await page.locator('details').evaluateAll((all) => all.map((one) => one.setAttribute('open', '')));
      const found = await flawsOf(page);
      if (found.length > 0) flaws[`${name}, ${size}`] = found;
    }
  }
  expect(flaws).toEqual({});
}

function visitorsPages({ object, withdrawn, hostile, link }) {
  const preview = (path) => `/objects/${object}/preview?path=${path}`;
  return [
    ['front', '/', 'Water measurements at three sites'],
    ['sign-in', '/sign-in', 'Password'],
    ['invitation', '/sign-in/invitation?code=x', 'signs you in once'],
    ['search', '/search?q=temperature', '1 result'],
    ['browse', '/browse', 'default/default'],
    ['unit', '/units/default/default', 'Water measurements'],
    ['landing', `/objects/${object}`, 'Made-up values from three sites'],
    ['citation', `/objects/${object}?snapshot=1`, '[Data set]. Datawharf.'],
    ['folder', `/objects/${object}?folder=texts`, 'play.xml'],
    ['table', preview('measurements.csv'), 'site'],
    ['image', preview('figures/depths.png'), 'image/png'],
    ['tei', preview('texts/play.xml'), 'The water is low & clear.'],
    ['pdf', preview('texts/method.pdf'), 'application/pdf'],
    ['text', preview('texts/notes.txt'), 'First line, corrected'],
    ['tombstone', `/objects/${withdrawn}`, 'The probe was faulty.'],
    ['private', `/objects/${hostile}`, 'nothing public'],
    ['reviewer', link.url, 'through a reviewer link'],
    ['not-found', '/nowhere', 'There is nothing at'],
    ['reference', '/api/v1/docs', 'POST /api/v1/ingests'],
  ];
}

function usersPages({ object, hostile, collection, study, investigation, task, failed, verification, table }) {
  return [
    ['front-signed-in', '/', 'Newest for you'],
    ['browse-signed-in', '/browse', 'Lake data'],
    ['study', `/studies/${study}`, 'Spring campaign'],
    ['investigation', `/investigations/${investigation}`, 'Water measurements'],
    ['result', `/objects/${task.object}`, 'How it was computed'],
    ['collection', `/objects/${collection}`, '1 member'],
    ['hostile', `/objects/${hostile}`, HOSTILE],
    ['hostile-table', `/objects/${hostile}/preview?path=${table}`, HOSTILE.slice(1)],
    ['hostile-drawing', `/objects/${hostile}/preview?path=drawing.svg`, 'image/svg+xml'],
    ['hostile-search', '/search?q=onerror', HOSTILE],
    ['versions', `/objects/${object}/versions?to=2`, 'texts/notes.txt'],
    ['lineage', `/objects/${object}/lineage`, 'Summary by site'],
    ['access', `/objects/${task.object}/access`, 'Reviewer links'],
    ['activity', `/objects/${object}/activity`, 'Publication'],
    ['copies', `/objects/${object}/copies`, 'Replica'],
    ['describe', `/objects/${collection}/describe`, 'Publishing needs'],
    ['publish', `/objects/${collection}/publish?license=CC0-1.0`, 'about.txt'],
    ['published', `/objects/${object}/publish`, 'published to everyone'],
    ['deposit', '/deposit', 'Drop files'],
    ['run', `/run?object=${object}`, 'Arguments'],
    ['operations', '/operations', 'Failed'],
    ['task', `/operations/${task.id}`, 'Open it in Temporal'],
    ['failed-task', `/operations/${failed.id}`, HOSTILE],
    ['verification', `/operations/${verification.id}`, 'No problems.'],
    ['reviews', '/reviews', HOSTILE],
    ['groups', '/groups', 'Lakes and rivers'],
    ['group', '/groups/hydrology', 'curator'],
    ['account', '/account', 'Tokens'],
  ];
}

function changingPages({ object, changing, edited, conflict }) {
  const [at, odd] = [`/objects/${changing}`, encodeURIComponent(HOSTILE.replace('/', ''))];
  return [
    ['open-folder', `${at}?folder=sub-09`, 'Add files here'],
    ['open-file', `${at}/preview?path=sub-09/a.tsv`, 'Rename or move'],
    ['closed-folder', `/objects/${object}?folder=texts`, 'Reopen it'],
    ['gone-folder', `${at}?folder=sub-01`, 'has no folder “sub-01”'],
    ['old-version', `${at}?version=1&folder=sub-01`, 'an old one'],
    ['history', `${at}/versions`, 'sub-01 → sub-09'],
    ['move', `${at}/move?name=${odd}`, 'In the folder'],
    ['remove', `${at}/remove?name=sub-09&name=${odd}&name=notes.txt&base=1`, 'leaves out 3 files'],
    ['erase', `${at}/erase?path=sub-09`, 'sub-09/a.tsv'],
    ['revert', `${at}/revert?version=1`, 'sub-09 → sub-01'],
    ['add-files', `/deposit?object=${changing}&folder=sub-09`, 'into the folder “sub-09”'],
    ['edited', `/operations/${edited.id}`, '1 removed, 2 moved'],
    ['conflict', `/operations/${conflict.id}`, 'changed in another version'],
  ];
}

function pipelinePages({ object, pipeline, failedPipeline }) {
  const [made, failed] = [pipeline.steps[0].object, failedPipeline.steps[0].task.id];
  return [
    ['pipelines', `/run/pipeline?object=${object}`, HOSTILE],
    ['run-pipeline', `/run/pipeline?object=${object}&pipeline=events`, 'A number, at least 0.'],
    ['run-file', `/run/file?object=${object}`, 'Or its text'],
    ['pipeline', `/operations/${pipeline.id}`, '1 of 1 done'],
    ['failed-pipeline', `/operations/${failedPipeline.id}`, 'Log of sub-2'],
    ['step', `/operations/${failed}`, 'Failed (1)'],
    ['item', `/operations/${failed}/item?path=sub-2`, HOSTILE],
    ['rule-run', `/operations/${failedPipeline.deposited.id}`, '1 of 1 item failed'],
    ['step-result', `/objects/${made}`, 'threshold = 0.5'],
    ['made-folders', `/objects/${made}/items`, 'sub-1/'],
    ['pipeline-lineage', `/objects/${made}/lineage`, 'for each sub-*/'],
    ['pipeline-rule', '/groups/hydrology?pipeline=events@1', 'with threshold=0.5'],
  ];
}

const ADMINISTRATORS_PAGES = [
  ['storage', '/admin', 'Bytes stored, by unit'],
  ['users', '/admin/users', 'curator'],
  ['user', '/admin/users/curator', 'Highest role'],
  ['units', '/admin/units', 'no limit'],
  ['one-unit', '/admin/units?unit=default/default', 'Its users'],
  ['apps', '/apps', 'table-summary'],
  ['environments', '/admin/environments', 'Live'],
  ['access-points', '/admin/access-points', 'WebDAV'],
  ['rules', '/admin/rules', 'Allowed hosts'],
  ['schedules', '/admin/schedules', 'fixity'],
  ['failures', '/admin/failures', 'Processing'],
  ['audit', '/admin/audit', 'Sign in'],
];

test('the pages of a new repository say what to do first', LONG, async (context) => {
  await look(await openPage(context, 'admin'), [
    ['empty-front', '/', 'Deposit some files'],
    ['empty-search', '/search', 'Deposit some data first'],
    ['empty-run', '/run', 'register one'],
    ['empty-groups', '/groups', 'add one below'],
    ['empty-operations', '/operations', 'Start with a deposit'],
    ['empty-reviews', '/reviews', 'Nothing awaits your review'],
  ]);
});

describe('shows what it should, fits a phone, and has no flaw that axe finds:', LONG, () => {
  test('each page for visitors', async (context) => look(await openPage(context), visitorsPages(await filled(stack))));
  test('each page for users', async (context) =>
    look(await openPage(context, 'admin'), usersPages(await filled(stack))));
  test('each page that changes files', async (context) =>
    look(await openPage(context, 'admin'), changingPages(await filled(stack))));
  test('each page about pipelines', async (context) =>
    look(await openPage(context, 'admin'), pipelinePages(await filled(stack))));

  test('each page for administrators', async (context) => {
    const page = await openPage(context, 'admin');
    await filled(stack);
    await look(page, ADMINISTRATORS_PAGES);
  });

  test('and those are all of the pages', async () => {
    const world = await filled(stack);
    const paths = [
      ...visitorsPages(world),
      ...usersPages(world),
      ...changingPages(world),
      ...pipelinePages(world),
      ...ADMINISTRATORS_PAGES,
    ].map(([, address]) => address.split('?')[0]);
    const isSeen = ({ path }) =>
      paths.some((one) => new RegExp(`^${path.replace(/:\w+(\{.*\})?/g, '[^/]+')}$`).test(one));
    expect(SCREENS.filter((screen) => !isSeen(screen)).map(({ path }) => path)).toEqual([]);
  });
});

test('the check of a page can fail', async (context) => {
  const page = await openPage(context);
  await page.goto('/');
  await page.getByRole('searchbox').evaluate((input) => {
    for (const name of ['aria-label', 'placeholder']) input.removeAttribute(name);
    input.style.minWidth = '3000px';
  });
  expect(await flawsOf(page)).toEqual([expect.stringMatching(/^label:/), 'scrolls sideways']);
});

test('visitors read every page without script', LONG, async (context) => {
  const page = await openPage(context, undefined, { javaScriptEnabled: false });
  for (const [name, address, said] of visitorsPages(await filled(stack))) {
    await page.goto(address);
    expect(await textOf(page), name).toContain(said);
  }
});

test("only an administrator gets an administrator's page, and nobody else an object's private ones", LONG, async () => {
  const { hostile, failed, failedPipeline } = await filled(stack);
  const token = await stack.addUser('outsider');
  const paths = [
    ...ADMINISTRATORS_PAGES.map(([, address]) => address).filter((address) => address !== '/apps'),
    ...SCREENS.filter(({ path }) => path.startsWith('/objects/')).map(
      ({ path }) => `${path.replace(/:id(\{.*\})?/, hostile)}?path=drawing.svg`,
    ),
    `/objects/${hostile}/inline?path=drawing.svg`,
    `/operations/${failed.id}`,
    `/operations/${failedPipeline.id}`,
    `/operations/${failedPipeline.steps[0].task.id}/item?path=sub-2`,
  ];
  for (const path of paths) {
    for (const caller of [token, null]) {
      const response = await stack.fetch(path, { token: caller, headers: { accept: 'text/html' } });
      expect([401, 403, 404], path).toContain(response.status);
      expect(await response.text()).not.toContain('onerror');
    }
  }
});
