// What the console says before and after a change to a list is true, and a change is made once.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { invite, LIST_RULES, startWeb, useLab } from '../http/support.js';
import { decision, REJECT, REJECTED } from '../store/decisions.js';
import { eventually, having, useConsole, WIDTHS } from './support/console.js';

const [CUSTOMER, PEST] = ['+12025550140', '+12025550166'];
const BLOCKED = 'policies/lists/blocked.csv';
const lab = useLab();
const visit = useConsole();

async function atDesk(files, options) {
  const web = await startWeb(lab, { files });
  const path = (name) => join(web.folder, name);
  return {
    ...(await visit(web.server.url, options)),
    web,
    path,
    read: (name) => readFileSync(path(name), 'utf8'),
    call: async (from) => web.place(await lab.sign(invite({ from }))),
    audited: async () => (await web.ask('/api/audit')).body.entries.map(({ action }) => action),
  };
}

describe('a double tap', () => {
  /** The second tap comes to the same spot 350 ms after the page has changed, on a clock that the test moves. */
  async function tapTwice({ page, button }, name, changed) {
    await button(name).click({ trial: true });
    const { x, y, width, height } = await button(name).boundingBox();
    await page.clock.pauseAt(Date.now() + 60_000);
    await page.touchscreen.tap(x + width / 2, y + height / 2);
    await changed();
    await page.clock.runFor(350);
    await page.touchscreen.tap(x + width / 2, y + height / 2);
    await page.clock.resume();
    await page.locator('main [aria-disabled="true"]').first().waitFor({ state: 'detached' });
  }
  async function onPhone(files) {
    const desk = await atDesk(files, { width: 375 });
    await desk.page.clock.install();
    return desk;
  }

  test.each([
    ['Block this number', 'Unblock', 'block'],
    ['Allow this number', 'Stop allowing', 'allow'],
  ])('on “%s” is not taken for “%s”', async (name, opposite, action) => {
    const desk = await onPhone();
    await desk.go(`/calls/${(await desk.call(PEST)).id}`);
    await tapTwice(desk, name, () => desk.button(opposite).waitFor());
    expect(await desk.audited()).toEqual([action]);
  });

  test('on Remove spares the row that takes its place', async () => {
    const desk = await onPhone({ [BLOCKED]: '+12025550161\n+12025550162\n+12025550163\n' });
    await desk.go('/lists/blocked.csv');
    await tapTwice(desk, 'Remove +1 202 555 0162', () =>
      eventually(async () => {
        await desk.page.clock.runFor(20);
        return desk.page.locator('.entries li').count();
      }).toBe(2),
    );
    expect(desk.read(BLOCKED)).toBe('+12025550161\n+12025550163\n');
  });
});

test('the note and the expiry of a block are not carried into the allowance that follows', async () => {
  const { page, web, call, go, press, sees } = await atDesk();
  const entries = async (list) => (await web.ask(`/api/lists/${list}.csv/entries`)).body.entries;
  await go(`/calls/${(await call(PEST)).id}`);
  await page.getByText('With a note or an expiry').click();
  await page.getByLabel('Note').fill('For a day');
  await page.getByLabel('Expires').selectOption('In a day');
  await press('Block this number');
  await sees('Added to lists/blocked.csv');
  expect(await entries('blocked')).toMatchObject([{ note: 'For a day', expires: expect.any(String) }]);
  await press('Allow this number');
  await sees('Added to lists/allowed.csv');
  const [{ number, note, expires }] = await entries('allowed');
  expect([number, Boolean(note), Boolean(expires)]).toEqual([PEST, false, false]);
});

test('the forecast for a caller whom a rate has rejected is what the next call gets', async () => {
  const rate = '  - { name: bursts, if: { rate: { per: caller, over: 2, within: 1h } }, then: reject }\n';
  const { call, go, press, sees, rows, looks } = await atDesk({
    'policies/default.yaml': LIST_RULES.replace('\n', `\n${rate}`),
  });
  await call(PEST);
  await call(PEST);
  await go(`/calls/${(await call(PEST)).id}`);
  await sees('Another call like this would now be rejected by the rule “bursts”.');
  await rows('#about-allow').toEqual(having(/^Allowing will not hold .*“bursts”/));
  await press('Allow this number');
  await rows('#about-allow').toEqual(having(/^Allowing does not hold .*“bursts”/));
  await looks('forecast');
  expect((await call(PEST)).action).toBe('reject');
});

test('while a rule file is broken, the forecast says that it cannot tell', async () => {
  const { web, path, call, go, rows, looks } = await atDesk();
  const { id } = await call(PEST);
  writeFileSync(path('policies/default.yaml'), 'rules: [');
  await web.screening.reload(false);
  await go(`/calls/${id}`);
  await rows('#about-block, #about-allow').toEqual(having(...Array(2).fill(/cannot be told.*does not load/)));
  await looks('forecast-broken');
});

test('Undo leaves what a colleague has written since, and says so', async () => {
  const { page, path, read, go, press, sees, inSight } = await atDesk();
  await go('/lists/blocked.csv');
  await page.getByLabel('Number, or prefix').fill(PEST);
  await press('Add');
  await sees('Added +1 202 555 0166.');
  writeFileSync(path(BLOCKED), `${PEST} # Confirmed by Jo\n`);
  await press('Undo');
  await inSight('The file has changed since');
  await sees('Confirmed by Jo');
  expect(read(BLOCKED)).toBe(`${PEST} # Confirmed by Jo\n`);
});

describe.each(WIDTHS)('at %i px', (width) => {
  test('an entry that will hardly match what was meant gets a warning, and an import gets it first', async () => {
    const { page, read, go, press, sees, inSight, looks } = await atDesk({}, { width });
    await go('/lists/blocked.csv');
    const [chooser] = await Promise.all([page.waitForEvent('filechooser'), press('Import a file…')]);
    const buffer = Buffer.from('312555014\n31255501433\n3125550143\n');
    await chooser.setFiles({ name: 'pests.txt', mimeType: 'text/plain', buffer });
    for (const words of [/312555014\b.* will match/, /31255501433.* will match/]) await sees(words);
    await looks('import-warnings');
    await press('Cancel');
    expect(read(BLOCKED)).toBe('');

    const warnings = { 900: /whole number is 900; .* write 900\*/, '+1*': /matches every number that begins with \+1/ };
    for (const [entry, warning] of Object.entries(warnings)) {
      await page.getByLabel('Number, or prefix').fill(entry);
      await press('Add');
      await inSight(warning);
    }
    await looks('add-warning');
  });

  test('a list with a bad row is still shown, and so is the row', async () => {
    const { web, path, tab, follow, sees, rows, looks } = await atDesk({ [BLOCKED]: `${PEST}\n` }, { width });
    appendFileSync(path(BLOCKED), `202-555-O1\n${CUSTOMER}\n`);
    await web.screening.reload(false);
    await tab('Lists');
    await follow('lists/blocked.csv');
    await sees(/2: "202-555-O1" is not a number/);
    await rows('.entries li').toEqual(having(/555 0166/, /555 0140/));
    await looks('bad-row');
  });

  test('a refusal is seen from the foot of a long list', async () => {
    const numbers = Array.from({ length: 45 }, (_, index) => `+130355501${10 + index}\n`).join('');
    const { page, path, go, press, inSight, rows, looks } = await atDesk({ [BLOCKED]: numbers }, { width });
    await go('/lists/blocked.csv');
    await rows('.entries li').toHaveLength(45);
    appendFileSync(path(BLOCKED), '202-555-O1\n');
    await press('Remove +1 303 555 0154');
    await page.locator('.report .notice.bad').waitFor();
    await inSight(await page.locator('.report .notice.bad').innerText());
    await inSight('+1 303 555 0154');
    await looks('refusal', { fullPage: false });
  });

  test('every stopped caller is listed once beside a flood from one number, and the rescued are marked', async () => {
    const { web, tab, follow, press, sees, rows, looks } = await atDesk({ [BLOCKED]: `${PEST}\n` }, { width });
    const stop = (call) => web.callLog.record(decision({ at: Date.now(), action: REJECT, ...call }), REJECTED);
    stop({ caller: CUSTOMER, rule: 'worst' });
    stop({ caller: '+12025550141', rule: 'worst' });
    stop({ caller: '+12025550142', rule: 'worst', status: 'no-identity', facts: { score: 95 } });
    for (let count = 0; count < 3000; count++) stop({ caller: PEST, rule: 'pests' });
    await web.callLog.flush();
    await tab('Stopped');
    await rows('.rows > li').toEqual(having(/555 0141/, /555 0140/, /555 0166[\s\S]*3,000 calls/, /555 0142/));
    await follow('+1 202 555 0141');
    await press('Allow this number');
    await sees('Added to lists/allowed.csv');
    await tab('Stopped');
    await rows('.rows > li').toEqual(having(/555 0140/, /555 0141[\s\S]*Rescued/, /555 0166/, /555 0142/));
    await looks('rescued');
  });
});
