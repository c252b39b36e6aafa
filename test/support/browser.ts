import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { afterAll, afterEach, expect } from 'vitest';
import { needProgram } from './outside.js';
import { must } from './people.js';
import { PROJECT } from './stack.js';

const CHROMIUM = join(PROJECT, 'test/support/chromium.sh');
const AXE = createRequire(import.meta.url).resolve('axe-core/axe.min.js');
const WCAG = ['wcag2a', 'wcag2aa', 'wcag21a', 'wcag21aa'];

/** One Chromium for the tests of a file. A test fails if a page has a script error, breaks the policy or asks another host. */
export function useBrowser(stack, { hasBackForwardCache = false } = {}) {
  let browser;
  const faults = [];

  afterEach(async () => {
    await Promise.all(browser?.contexts().map((context) => context.close()) ?? []);
    expect(faults.splice(0)).toEqual([]);
  });
  afterAll(() => browser?.close());

  /** A window of its own, signed in if a user's name is given. */
  return async function openPage(test, user, options = {}) {
    needProgram(test, 'chromium', 'apt install chromium');
    // People's browsers have that cache, and Playwright turns it off.
    const ignoreDefaultArgs = hasBackForwardCache ? ['--disable-back-forward-cache'] : [];
    // In the C locale, Chromium cannot read a file whose name is not ASCII.
    const env = { ...process.env, LC_ALL: 'C.UTF-8' };
    const args = ['--disable-gpu', '--disable-quic'];
    browser ??= await chromium.launch({ executablePath: CHROMIUM, args, env, ignoreDefaultArgs });
    const baseURL = stack.credentials.url;
    const context = await browser.newContext({ baseURL, viewport: { width: 1280, height: 800 }, ...options });
    context.setDefaultTimeout(60_000);
    const page = await context.newPage();
    page.on('pageerror', (error) => faults.push(error.message));
    page.on(
      'dialog',
      (dialog) => (dialog.type() === 'beforeunload' || faults.push(dialog.message())) && dialog.accept(),
    );
    page.on('console', (message) => /Content Security Policy/.test(message.text()) && faults.push(message.text()));
    page.on(
      'request',
      (request) => /^http/.test(request.url()) && !request.url().startsWith(baseURL) && faults.push(request.url()),
    );
    if (user)
      await page.goto((await must(stack, 'POST', `users/${user}/sign-in-links`)).url.replace('invitation', 'link'));
    return page;
  };
}

/** Drags real files and folders onto the page, as the desktop does, and lets go just as they cross into another element. */
export async function drop(page, ...files) {
  const zone = page.getByText('Drop files or whole folders here');
  await zone.waitFor();
  const { x, y } = await zone.boundingBox();
  const session = await page.context().newCDPSession(page);
  const data = { items: [], files, dragOperationsMask: 1 };
  for (const [type, below] of Object.entries({ dragEnter: -5, dragOver: -5, drop: 5 }))
    await session.send('Input.dispatchDragEvent', { type, x, y: y + below, data });
}

/** Follows a link or presses a button, and waits for the page that this leads to. */
export async function press(scope, name) {
  const target = scope
    .getByRole('button', { name, exact: true })
    .or(scope.getByRole('link', { name, exact: true }))
    .last();
  await Promise.all([target.page().waitForEvent('load'), target.click()]);
}

/** Goes back or forward, and says whether the page came from the back/forward cache, in which case nothing loads. */
export async function travel(page, steps) {
  const session = await page.context().newCDPSession(page);
  await session.send('Page.enable');
  const arrival = new Promise((resolve) => session.once('Page.frameNavigated', resolve));
  await page.evaluate((count) => history.go(count), steps);
  const { type } = await arrival;
  await session.detach();
  return { isFromCache: type === 'BackForwardCacheRestore' };
}

/** Fills in fields by their labels. */
export async function fill(scope, values) {
  for (const [label, value] of Object.entries(values)) {
    const field = scope.getByLabel(label, { exact: true }).filter({ visible: true }).last();
    const kind = await field.evaluate((element) => element.type);
    if (kind === 'select-one') await field.selectOption(value);
    else if (kind === 'checkbox') await field.setChecked(value);
    else if (kind === 'file') await field.setInputFiles(value);
    else await field.fill(value);
  }
}

export function textOf(page) {
  return page.locator('main').innerText();
}

/** What axe finds against WCAG 2.1 AA, and whether the page is wider than its window. */
export async function flawsOf(page) {
  // Loading axe costs more than checking most pages, and so it stays for the page's next check.
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(readFileSync(AXE, 'utf8'));
  // A frame holds the browser's own viewer for PDF.
  const options = { runOnly: WCAG, iframes: false, resultTypes: ['violations'] };
  const violations = await page.evaluate(async (chosen) => (await axe.run(chosen)).violations, options);
  const flaws = violations.map(({ id, nodes }) => `${id}: ${nodes[0].html.slice(0, 200)}`);
  const isTooWide = await page.evaluate(() => document.documentElement.scrollWidth > innerWidth);
  return isTooWide ? [...flaws, 'scrolls sideways'] : flaws;
}

/** With WHARF_TEST_SCREENSHOTS=FOLDER it leaves a picture there. */
export async function checkPage(page, name) {
  const folder = process.env.WHARF_TEST_SCREENSHOTS;
  if (folder) await page.screenshot({ path: join(folder, `${name}.png`), fullPage: true });
  expect(await flawsOf(page), name).toEqual([]);
}
