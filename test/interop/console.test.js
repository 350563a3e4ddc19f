import { afterAll, beforeAll, expect } from 'vitest';
import * as web from '../http/support.js';
import { calleeAnswers, callerCallsAndHangsUp, callerIsRefused } from './scenarios/plain-calls.js';
import { CALLER } from './scenarios/steps.js';
import { sippAsPbx } from './support/call.js';
import { launchChromium, openTab } from './support/chromium.js';
import { startSigning } from './support/signing.js';
import { startSipp } from './support/sipp.js';
import { startStirgate, TOKEN } from './support/stirgate.js';
import { test } from './support/test.js';

const SCRIPT = '<script>alert(1)</script>';
const LATE_BURSTS = `  - then: { action: divert, to: 700 }
    if:
      not: { hours: { days: mon-fri, from: "08:00", zone: UTC } }
      anonymous: no
      rate: { per: spc, over: 5, within: 1m }
`;
const lab = web.useLab();
let browser;

beforeAll(async () => {
  browser = await launchChromium();
});
afterAll(() => browser?.close());

const shown = (page, text) => page.getByText(text).first().waitFor();
const press = (page, name) => page.getByRole('button', { name, exact: true }).click();

test('an operator signs in, finds a SIP call, blocks its number, and undoes it', async ({ rig }) => {
  const signing = await startSigning(rig);
  rig.write('policies/default.yaml', web.LIST_RULES);
  for (const list of ['allowed', 'blocked']) rig.write(`policies/lists/${list}.csv`, '');
  const pbx = await startSipp(rig, { scenario: calleeAnswers(), calls: 3, timeout: 200 });
  const gate = await startStirgate(rig, { pbx: sippAsPbx(pbx), ...signing.settings, policies: 'policies' });
  let placed = 0;
  const call = async (scenario) => {
    const carrier = await startSipp(rig, { name: `caller-${++placed}`, target: gate.udp, scenario });
    expect(await carrier.finished()).toBe(1);
  };

  const { page, faults, requests, signIn } = await openTab(browser, gate.http);
  await signIn('a guess');
  await shown(page, 'That is not the access token.');
  await signIn(TOKEN);
  await shown(page, 'No calls in this period');
  await page.getByRole('link', { name: 'Calls', exact: true }).click();
  await shown(page, 'No calls yet');

  await call(callerCallsAndHangsUp({ headers: [await signing.identity()] }, { name: `"${SCRIPT}"` }));
  await call(callerCallsAndHangsUp({}, { caller: '+12025550177' }));
  await shown(page, '+1 202 555 0177');
  await page.keyboard.press('/');
  await page.keyboard.type('555-0100');
  await page.getByText('+1 202 555 0177').waitFor({ state: 'detached' });
  expect(await page.locator('tbody tr').allInnerTexts()).toEqual([expect.stringContaining(SCRIPT)]);

  await page.getByRole('link', { name: '+1 202 555 0100' }).click();
  for (const text of ['It was answered', 'Is the signature genuine?', 'SHAKEN 1234', SCRIPT]) await shown(page, text);
  expect(await page.locator('main script').count()).toBe(0);

  await press(page, 'Block this number');
  await shown(page, 'Another call like this would now be rejected by the rule “pests”.');
  expect(rig.read('policies/lists/blocked.csv')).toBe(`${CALLER}\n`);
  await call(callerIsRefused(603));
  expect(pbx.received('INVITE')).toHaveLength(2);

  await press(page, 'Undo');
  await shown(page, 'Another call like this would now be passed on.');
  expect(rig.read('policies/lists/blocked.csv')).toBe('');
  await call(callerCallsAndHangsUp());
  expect(await pbx.finished()).toBe(3);
  expect(rig.read('stirgate-data/audit.jsonl')).toMatch(/^.*"action":"block".*\n.*"action":"undo".*\n$/);

  await page.getByRole('link', { name: '← Calls' }).click();
  await page.getByRole('cell', { name: 'Did not ring' }).click();
  await shown(page, 'The rule “pests” said to reject it with code 603.');

  await press(page, 'Sign out');
  await page.getByLabel('Access token').waitFor();
  expect(requests.filter((url) => url.includes(TOKEN))).toEqual([]);
  expect(faults).toEqual([]);
});

test('every page fits a phone, and shows hostile names and claims as text', async () => {
  const markup = `<img src=x onerror=alert(1)>${'W'.repeat(150)}`;
  const part = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
  const header = { alg: 'ES256', typ: 'passport', ppt: 'shaken', x5u: lab.url };
  const claims = {
    attest: 'constructor',
    orig: { tn: { toString: 1 } },
    dest: { tn: [markup] },
    iat: 1e300,
    rcd: null,
  };
  const identity = `${part(header)}.${part(claims)}.${'A'.repeat(86)};info=<${lab.url}>;ppt=shaken`;
  const request = web.invite({ name: markup }).add('Identity', identity);
  const service = await web.startWeb(lab, {
    files: { 'policies/default.yaml': `mode: monitor\n${web.LIST_RULES}${LATE_BURSTS}` },
  });
  const { id } = await service.place(request);

  const phone = { viewport: { width: 320, height: 640 }, colorScheme: 'dark', hasTouch: true };
  const { page, faults, signIn } = await openTab(browser, service.server.url, phone);
  const fits = async (text) => {
    await shown(page, text);
    expect(await page.evaluate(() => document.documentElement.scrollWidth), text).toBe(320);
    expect(await page.locator('main img').count()).toBe(0);
  };
  const visit = (path) => page.goto(`${service.server.url}/#${path}`);
  await signIn(web.TOKEN);
  await page.locator('.chart canvas').waitFor();
  await fits('Monitor mode:');
  await visit('/calls');
  await fits(markup);
  await visit(`/calls/${id}`);
  await page.getByText('Decoded PASSporT').click();
  await press(page, 'Block this number');
  await fits('Monitor mode is on: calls from blocked numbers');
  await visit('/rules');
  await fits('If the caller is in lists/blocked.csv');
  await fits('If not (the time is mon-fri from 08:00 to 24:00 in UTC) and the number is shown and over 5 calls come');
  await visit('/explain');
  await page.getByLabel('Paste an INVITE').fill('no request');
  await press(page, 'Explain');
  await fits('no SIP request found');
  await page.getByLabel('Paste an INVITE').fill(request.toWire());
  await press(page, 'Explain');
  await fits('The rule “pests” would reject it with code 603, but monitor mode is on.');
  expect(faults).toEqual([]);
});

test('the keyboard alone pages through calls, blocks and undoes, and keeps its place', async () => {
  const service = await web.startWeb(lab);
  for (let line = 110; line <= 160; line++) await service.place(web.invite({ from: `+12025550${line}` }));
  const { page, faults, signIn } = await openTab(browser, service.server.url);
  const focused = () => page.evaluate(() => document.activeElement.textContent);
  const choose = async (text) => {
    await shown(page, text);
    for (let tabs = 0; tabs < 70 && (await focused()) !== text; tabs++) await page.keyboard.press('Tab');
    await page.locator(':focus:not([aria-disabled="true"])').waitFor();
    await page.keyboard.press('Enter');
  };
  await signIn(web.TOKEN);
  await choose('Calls');
  await choose('Show older calls');
  await expect.poll(focused).toBe('+1 202 555 0110');
  await page.keyboard.press('Enter');
  await choose('Block this number');
  await expect.poll(focused, { timeout: 10_000 }).toBe('Unblock');
  await choose('Undo');
  await expect.poll(focused, { timeout: 10_000 }).toBe('Block this number');
  expect(faults).toEqual([]);
});
