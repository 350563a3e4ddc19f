// An operator at the console. SCREENSHOTS=folder keeps a picture of each page that a test looks at.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { TOKEN } from '../../http/support.js';
import { launchChromium, openTab } from './chromium.js';

const TIMEOUT = 20_000;

/** A laptop and a phone. */
export const WIDTHS = [1366, 375];
export const TOKENS = {
  'night-shift': { role: 'admin', token: 'the-token-of-the-night-shift' },
  'help-desk': { role: 'viewer', token: 'the-token-of-the-help-desk' },
};

export const shipped = (name) => readFileSync(new URL(`../../../policies/${name}`, import.meta.url), 'utf8');
export const having = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));
export const eventually = (read) => expect.poll(read, { timeout: TIMEOUT });

/** One Chromium for the tests of a file. Gives a function that signs in at a service. */
export function useConsole() {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());

  /** `refusals` are the statuses that the test means to provoke. */
  return async function visit(url, { width = WIDTHS[0], token = TOKEN, refusals } = {}) {
    const options = { viewport: { width, height: 800 }, hasTouch: width < 500, timezoneId: 'Asia/Kolkata', refusals };
    const { page, faults, signIn } = await openTab(browser, url, options);
    page.setDefaultTimeout(TIMEOUT);
    onTestFinished(() => page.close());
    await signIn(token);
    await page.getByRole('navigation').waitFor();
    const follow = (name) => page.getByRole('link', { name }).first().click();
    const button = (name) => page.getByRole('button', { name, exact: true });
    const shown = (words) => page.getByText(words).filter({ visible: true }).first();
    return {
      page,
      faults,
      signIn,
      follow,
      button,
      go: (path) => page.goto(`${url}/#${path}`),
      tab: (name) => page.getByRole('navigation').getByRole('link', { name }).click(),
      press: (name) => button(name).click(),
      sees: (words) => shown(words).waitFor(),
      rows: (selector = 'tbody tr') => eventually(() => page.locator(selector).allInnerTexts()),
      /** The words are on the screen without scrolling, and nothing covers them. */
      inSight: (words) => eventually(() => shown(words).evaluate(isInSight)).toBe(true),
      async download(name) {
        const [file] = await Promise.all([page.waitForEvent('download'), follow(name)]);
        return { name: file.suggestedFilename(), bytes: await buffer(await file.createReadStream()) };
      },
      /** The page fits the screen, and nothing has gone wrong in it. */
      async looks(name, { fullPage = true } = {}) {
        const folder = process.env.SCREENSHOTS;
        if (folder) await photograph(page, join(folder, `${name}-${width}.png`), fullPage);
        expect(await page.evaluate(() => document.documentElement.scrollWidth), name).toBe(width);
        expect(faults).toEqual([]);
      },
    };
  };
}

/** Playwright's own `fullPage` drops the touch screen, and with it the styles for a phone. */
async function photograph(page, path, fullPage) {
  const viewport = page.viewportSize();
  const [height, top] = await page.evaluate(() => [document.documentElement.scrollHeight, scrollY]);
  if (fullPage) await page.setViewportSize({ ...viewport, height });
  await page.screenshot({ path });
  await page.setViewportSize(viewport);
  await page.evaluate((to) => scrollTo(0, to), top);
}

function isInSight(element) {
  const { left, top, width, height } = element.getClientRects()[0];
  return element.contains(document.elementFromPoint(left + width / 2, top + height / 2));
}
