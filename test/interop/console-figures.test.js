// A figure that is a link leads to as many calls as it says.
import { describe, expect, test } from 'vitest';
import { recordLaterNews } from '../../src/screen/scoring.js';
import { startWeb, useLab } from '../http/support.js';
import { ANSWERED, decision, REJECT, REJECTED } from '../store/decisions.js';
import { eventually, having, useConsole, WIDTHS } from './support/console.js';

const MINUTE = 60_000;
const RULES = {
  'policies/default.yaml': `rules:
  - { name: pests, if: { caller-in: lists/blocked.csv }, then: reject }
  - { name: worst, if: { score: { over: 90 } }, then: { action: divert, to: "7000" } }
  - { name: likely spam, if: { score: { over: 70 } }, then: { action: label, text: "Spam?" } }
  - { name: doubtful, if: { score: { over: 40 } }, then: challenge }
`,
  'policies/to/branch.example.yaml': `mode: monitor
rules:
  - { name: "trial: 50% & more", if: { attest: C }, then: reject }
  - { name: trial label, if: { attest: B }, then: { action: label, text: "Spam?" } }
`,
};
const [LABEL, DIVERT, ASK] = [{ type: 'label', text: 'Spam?' }, { type: 'divert', to: '7000' }, { type: 'challenge' }];
const KINDS = [
  [{}, ANSWERED],
  [
    { spc: '5678', facts: { score: 75 } },
    { result: 'cancelled', code: 487 },
  ],
  [{ status: 'no-identity' }, { result: 'failed', code: 404 }],
  [{ status: 'stale' }, { result: 'failed', code: 486 }],
  [{ status: 'invalid', action: REJECT }, REJECTED],
  [{ spc: '5678', action: REJECT, rule: 'pests' }, REJECTED],
  [{ attest: 'B', action: LABEL, rule: 'likely spam', facts: { score: 80 } }, ANSWERED],
  [{ status: 'no-identity', action: DIVERT, rule: 'worst', facts: { score: 95 } }, ANSWERED],
  [
    { status: 'bad-info', action: ASK, rule: 'doubtful' },
    { ...ANSWERED, challenge: { result: 'passed' } },
  ],
  [
    { attest: 'C', action: ASK, rule: 'doubtful' },
    { ...REJECTED, challenge: { result: 'failed', detail: 'no-key' } },
  ],
  [{ attest: 'C', spc: '9012', wouldBe: REJECT, rule: 'trial: 50% & more' }, ANSWERED],
  [{ attest: 'B', wouldBe: LABEL, rule: 'trial label' }, ANSWERED],
  [{ status: 'bad-credential', wouldBe: DIVERT, rule: 'worst' }, ANSWERED],
];
/** The last is a part of the one before, which a search by text would find too. */
const CALLERS = ['+12025550140', '+12025550141', '+12025550166', 'anonymous', '+13035550177', '+130355501'];
const lab = useLab();
const visit = useConsole();

/** Ever denser towards the present, so that each period has calls on both sides of its edge. */
async function seeded() {
  const web = await startWeb(lab, { files: RULES });
  const now = Date.now();
  for (let age = 400; age > 0; age--) {
    const [kind, outcome] = KINDS[age % KINDS.length];
    const at = now - Math.round(1.024 ** age * MINUTE);
    web.callLog.record(decision({ ...kind, at, caller: CALLERS[age % CALLERS.length] }), outcome);
  }
  web.callLog.recordOutbound({ at: now, trunk: 'carrier', callId: 'out', caller: CALLERS[0], called: '911' }, ANSWERED);
  web.callLog.recordHonest(CALLERS[0], now, true);
  await web.callLog.flush();
  return web;
}

const figuresOn = (page) =>
  page.locator('main a:has(b)').evaluateAll((links) =>
    links.map((link) => ({
      words: link.textContent,
      hash: link.hash,
      calls: Number(link.querySelector('b').textContent.replaceAll(',', '')),
    })),
  );

async function expectTotal(page, { words, hash, calls }) {
  const total = () => page.locator('.total, .empty-title').allInnerTexts();
  const said = calls === 0 ? 'No call matches' : `${calls} ${calls === 1 ? 'call' : 'calls'}`;
  await expect.poll(total, { timeout: 10_000, interval: 20, message: `${words} at ${hash}` }).toEqual([said]);
}

/** Each from a page without a total, so that the one before cannot be taken for it. */
async function followAll({ page }, figures) {
  for (const figure of figures) {
    await page.evaluate(async (hash) => {
      const drawn = new Promise((resolve) => addEventListener('hashchange', resolve, { once: true }));
      location.hash = hash;
      await drawn;
    }, figure.hash);
    await expectTotal(page, figure);
  }
}

test.each([
  ['/?since=1h', 'Top callers', 40],
  ['/?since=7d', 'Top callers', 40],
  ['/stopped?since=24h', 'stopped calls', 7],
  ['/rules', 'over the last 7 days', 6],
])('every linked figure of %s leads to as many calls, though more have come since', async (path, words, least) => {
  const web = await seeded();
  const operator = await visit(web.server.url);
  const { page, go, press, sees, faults } = operator;
  await go(path);
  await page.reload();
  await sees(words);
  const figures = [];
  if (words === 'Top callers') {
    await page.locator('section:has-text("Top callers") .ranks a').first().waitFor();
    figures.push(...(await figuresOn(page)));
    await press('Attestation');
    await page.locator('.legend a[href*="attest=A"]').waitFor();
  }
  figures.push(...(await figuresOn(page)).filter(({ hash }) => !figures.some((known) => known.hash === hash)));
  expect(figures.filter(({ calls }) => calls > 0).length).toBeGreaterThanOrEqual(least);

  // A call is logged when it is answered, so it may have arrived before the figures were counted.
  for (const [kind, outcome] of KINDS) {
    web.callLog.record(decision({ ...kind, at: Date.now() - MINUTE, caller: CALLERS[0] }), outcome);
  }
  await web.callLog.flush();
  await followAll(operator, figures);
  expect(faults).toEqual([]);
});

test('the figures of the bar under the pointer lead to the calls of that bar', async () => {
  const operator = await visit((await seeded()).server.url);
  const { page, sees } = operator;
  const card = page.locator('section', { hasText: 'Calls over time' });
  const bars = card.locator('.u-over');
  await bars.hover({ position: { x: (await bars.boundingBox()).width * 0.93, y: 100 } });
  await sees(/^From /);
  const shown = await card.locator('.legend a').evaluateAll((links) => links.map(({ hash }) => hash));
  const figures = (await figuresOn(page)).filter(({ hash }) => shown.includes(hash));
  expect(figures.some(({ calls }) => calls > 0)).toBe(true);
  await followAll(operator, figures);
});

test('no other page has a linked figure', async () => {
  const web = await seeded();
  const [{ id }] = await web.callLog.search({ limit: 1 });
  const { page, go, sees } = await visit(web.server.url);
  const pages = {
    '/calls': 'Show older calls',
    [`/calls/${id}`]: 'Another call like this',
    '/numbers/%2B12025550140': 'Another call like this',
    '/lists': 'lists/blocked.csv',
    '/lists/blocked.csv': 'This list is empty',
    '/rules/default.yaml': 'No errors',
    '/audit': 'No changes yet',
    '/explain': 'Paste an INVITE',
  };
  for (const [path, words] of Object.entries(pages)) {
    await go(path);
    await sees(words);
    expect(await figuresOn(page), path).toEqual([]);
  }
});

describe.each(WIDTHS)('at %i px', (width) => {
  test('the overview says how many calls were labelled, asked and stopped, and how many turned out honest', async () => {
    const web = await startWeb(lab, { files: RULES });
    recordLaterNews(web.callLog, web.screening.scoring);
    const record = (caller, [kind, outcome], hoursAgo) =>
      web.callLog.record(decision({ ...kind, caller, at: Date.now() - hoursAgo * 60 * MINUTE }), outcome);
    const [rejected, labelled, diverted, asked] = KINDS.slice(5, 9);
    for (const hours of [20, 9, 9, 1]) record('+12025550166', labelled, hours);
    for (const kind of [rejected, diverted, asked]) record('+12025550167', kind, 5);
    const id = record('+12025550140', rejected, 1);
    await web.callLog.flush();
    const { page, go, tab, press, sees, rows, looks } = await visit(web.server.url, { width });
    const effect = (honest) =>
      having(/^Labelled\s+4\s+0\s+turned/, /^Asked for a key\s+1\s+0\s+turned/, `^Stopped\\s+3\\s+${honest}\\s+turned`);
    await rows('.effect li').toEqual(effect(0));

    await go(`/calls/${id}`);
    await press('Not spam');
    await sees('Marked as wanted.');
    await tab('Overview');
    await rows('.effect li').toEqual(effect(1));
    await eventually(() => page.locator('.chart canvas').count()).toBe(2);
    await looks('is-it-working');
    await page.getByRole('link', { name: '1 turned out honest' }).click();
    await rows().toEqual(having(/555 0140/));
    await looks('honest');
  });
});
