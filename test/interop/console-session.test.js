// The console keeps the operator's place, and says when the service or the session is gone.
import { describe, expect, test } from 'vitest';
import { invite, startWeb, useLab } from '../http/support.js';
import { ANSWERED, decision } from '../store/decisions.js';
import { eventually, useConsole, WIDTHS } from './support/console.js';

const PEST = '+12025550166';
const lab = useLab();
const visit = useConsole();
const focused = (page) => eventually(() => page.evaluate(() => document.activeElement.textContent));

test('a service that hangs is said not to answer, until it does', async () => {
  const web = await startWeb(lab);
  const { page, sees, inSight, looks } = await visit(web.server.url, { width: 375 });
  for (const card of ['Top rules', 'Trusted roots']) await sees(card);
  await page.evaluate(() => scrollTo(0, document.body.scrollHeight));
  let recover;
  const recovery = new Promise((resolve) => {
    recover = resolve;
  });
  await page.route('**', (route) => recovery.then(() => route.continue()).catch(() => {}));
  await inSight('stirgate is not answering.');
  expect(await page.evaluate(() => scrollY)).toBeGreaterThan(800);
  await looks('hung', { fullPage: false });
  recover();
  await page.locator('#offline').waitFor({ state: 'hidden' });
});

test('Export after the session has ended saves no file, and asks to sign in', async () => {
  const web = await startWeb(lab);
  await web.place(invite());
  const { page, tab, follow, rows, inSight, looks } = await visit(web.server.url, { width: 375 });
  const downloads = [];
  page.on('download', (file) => downloads.push(file.suggestedFilename()));
  await tab('Calls');
  await rows().toHaveLength(1);
  await page.getByLabel('Live').uncheck();
  await page.context().clearCookies();
  await follow('Export as CSV');
  await inSight('Your session has ended');
  await looks('session-ended');
  expect(downloads).toEqual([]);
});

describe.each(WIDTHS)('at %i px', (width) => {
  test.each([
    ['the browser’s Back', ({ page }) => page.goBack()],
    ['the link to the calls', ({ follow }) => follow('← Calls')],
  ])('%s returns to the same row among older calls', async (_, goBack) => {
    const web = await startWeb(lab);
    for (let line = 110; line < 190; line++) {
      web.callLog.record(decision({ at: Date.now(), caller: `+12025550${line}` }), ANSWERED);
    }
    const operator = await visit(web.server.url, { width });
    const { page, tab, press, sees, inSight, rows } = operator;
    await tab('Calls');
    await press('Show older calls');
    const row = page.getByRole('link', { name: '+1 202 555 0120' });
    await row.click({ trial: true });
    const before = await row.boundingBox();
    await row.click();
    await sees('What happened');
    await goBack(operator);
    await focused(page).toBe('+1 202 555 0120');
    await inSight('+1 202 555 0120');
    await rows('.total').toEqual(['80 calls']);
    expect(await row.boundingBox()).toEqual(before);
  });
});

async function enter({ page, button }, name) {
  await button(name).click({ trial: true });
  await button(name).focus();
  await page.keyboard.press('Enter');
}

test('the focus stays at hand through Remove and Undo by keyboard', async () => {
  const web = await startWeb(lab, { files: { 'policies/lists/blocked.csv': `${PEST}\n+12025550167\n` } });
  const operator = await visit(web.server.url);
  const { page, go, rows } = operator;
  await go('/lists/blocked.csv');
  await enter(operator, 'Remove +1 202 555 0166');
  await focused(page).toBe('Undo');
  await enter(operator, 'Undo');
  await rows('.entries li').toHaveLength(2);
  await focused(page).toBe('Undone.');
});

test('the focus stays in the card through Erase by keyboard', async () => {
  const web = await startWeb(lab);
  await web.ask('/api/reports', { body: { call: (await web.place(invite({ from: PEST }))).id, as: 'spam' } });
  const operator = await visit(web.server.url);
  const { page, go, sees } = operator;
  await go(`/numbers/${encodeURIComponent(PEST)}`);
  await enter(operator, 'Erase what is learned…');
  await enter(operator, 'Keep it');
  await focused(page).toBe('Erase what is learned…');
  await page.keyboard.press('Enter');
  await enter(operator, 'Erase for good');
  await sees(/^Nothing\.$/);
  await focused(page).toBe('Erased.');
});
