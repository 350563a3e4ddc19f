// What an operator comes to the console for, on a laptop and on a phone.
import { describe, expect, test } from 'vitest';
import { invite, LIST_RULES, startWeb, TOKEN, useLab } from '../http/support.js';
import { site } from '../service/support.js';
import { ANSWERED, decision } from '../store/decisions.js';
import { Peer } from '../support/peer.js';
import { having, shipped, TOKENS, useConsole, WIDTHS } from './support/console.js';

/** The shipped rules, at a site that rejects unsigned calls. */
const STRICT = {
  'policies/default.yaml': shipped('default.yaml').replace('no-identity: annotate', 'no-identity: reject'),
  'policies/lists/allowed-unsigned.csv': shipped('lists/allowed-unsigned.csv'),
  'policies/lists/blocked.csv': '+12025550166 # Card services\n',
};
const [CUSTOMER, PEST] = ['+12025550140', '+12025550166'];
const lab = useLab({ name: 'O=Example Voice, CN=SHAKEN 1234' });
const open = useConsole();

describe.each(WIDTHS)('at %i px', (width) => {
  const visit = (web, token) => open(web.server.url, { width, token });
  const signed = (from, name) => lab.sign(invite({ from, name }));

  async function afterAMorning(options) {
    const web = await startWeb(lab, { files: STRICT, ...options });
    const { id } = await web.place(await signed(CUSTOMER, 'Renee Dupont'));
    web.callLog.recordEnd(id, 200_000);
    await web.place(invite({ from: CUSTOMER }));
    for (let count = 0; count < 3; count++) await web.place(await signed(PEST, 'CARD SERVICES'));
    await web.place(await signed('+12025550141'), { result: 'failed', code: 404 });
    await web.place(await signed('+12025550142'), { result: 'cancelled', code: 487 });
    return web;
  }

  test('what is wrong heads the overview, with its cure, until it is mended', async () => {
    const office = await site({ 'data/token': TOKEN });
    const { service, clock } = await office.start();
    const stranger = await Peer.open('udp', { address: '127.0.0.9' });
    await stranger.final(stranger.send(stranger.invite(), office.carrier.remote));
    const { page, rows, looks } = await visit({ server: { url: service.httpUrl } });
    await rows('.heading + .findings li').toContainEqual(
      expect.stringMatching(/127\.0\.0\.9[\s\S]*refused-source[\s\S]*trunks\.carrier\.sources/),
    );
    await looks('findings');
    await clock.advance(16 * 60_000);
    await page.getByText('refused-source').waitFor({ state: 'detached' });
  });

  test('which calls did not ring, and who refused them', async () => {
    const { page, follow, sees, rows, looks } = await visit(await afterAMorning());
    await rows('section:has-text("did not get through") .ranks a').toEqual(
      having(/Refused by stirgate\s+4/, /Not taken by the phone system\s+1/, /Nobody answered\s+1/),
    );
    await sees('CARD SERVICES');
    await looks('overview');
    await follow('Not taken by the phone system');
    await rows().toEqual(having(/555 0141[\s\S]*Unknown number\s+Not taken by the phone system/));
    await page.getByLabel('Outcome').selectOption('Did not get through');
    await rows().toEqual(having(/Nobody answered/, /phone system/, ...Array(4).fill(/Refused by stirgate/)));
    await looks('calls');
    await page.getByLabel('Verdict').selectOption('Unsigned (no-identity)');
    await rows().toEqual(having(/555 0140/));
  });

  test('what enforcing would have done', async () => {
    const files = {
      ...STRICT,
      'policies/default.yaml': STRICT['policies/default.yaml'].replace('mode: enforce', 'mode: monitor'),
    };
    const { page, follow, sees, rows, looks } = await visit(await afterAMorning({ files }));
    await sees('4 more if enforcing');
    await looks('monitor');
    await page.locator('section', { hasText: 'What enforcing would have done' }).getByRole('link').click();
    await rows().toEqual(having(...Array(4).fill(/Would be rejected/)));
    await follow('Rules');
    await sees('if: { caller-in: lists/blocked.csv }');
    await looks('rules');
  });

  test('who calls most, which signers bring the spam, and what we know of a number', async () => {
    const { page, follow, tab, sees, rows, looks } = await visit(await afterAMorning());
    await rows('section:has-text("bring the spam") .ranks a').toEqual(
      having(/Example Voice \(1234\)\s+50% of its 6 calls\s+3/),
    );
    await follow(/555 0166 CARD SERVICES 3/);
    await rows('.total').toEqual(['3 calls']);
    await follow('What we know of +1 202 555 0166');
    for (const words of ['It has called 3 times.', 'Refused by stirgate: 3', 'Example Voice (1234)', 'Unblock'])
      await sees(words);
    await rows().toHaveLength(3);
    await looks('number');
    await follow('lists/blocked.csv');
    await rows('.entries li').toEqual(having(/Card services/));

    await tab('Calls');
    await page.getByRole('searchbox').fill('(202) 555-0140');
    await follow('What we know of (202) 555-0140');
    await sees('3 min 20 s');
  });

  test('whom we stopped who might be honest, and how to let an unsigned customer through', async () => {
    const web = await afterAMorning();
    const { page, follow, tab, press, sees, rows, looks } = await visit(web);
    await tab('Stopped');
    await rows('.rows > li').toEqual(having(/555 0140[\s\S]*Someone talked with it/, /555 0166/));
    await looks('stopped');
    await follow('+1 202 555 0140');
    await sees('status: no-identity');
    await rows('#about-allow').toEqual(having(/^Allowing will not hold .* vouched for/));
    await rows('#about-allow-unsigned').toEqual(having(/^Allowing will hold .* forges this number/));
    await page.getByText('With a note or an expiry').click();
    await page.getByLabel('Note').fill('Renée, a customer');
    await page.getByLabel('Expires').selectOption('In 30 days');
    await looks('call');
    await press('Allow even when unsigned');
    await sees('would now be allowed by the rule “allowed even when unsigned”');
    expect((await web.place(invite({ from: CUSTOMER }))).action).toBe('allow');
    const { entries } = (await web.ask('/api/lists/allowed-unsigned.csv/entries')).body;
    expect(entries).toMatchObject([{ number: CUSTOMER, note: 'Renée, a customer', expires: expect.any(String) }]);
  });

  test('a score is explained, a report raises the next one, and what is learned can be erased', async () => {
    const web = await startWeb(lab, {
      files: { 'policies/default.yaml': 'rules: [{ name: told, if: { reported: { over: 0 } }, then: reject }]' },
    });
    const scored = async () => await web.callLog.get((await web.place(invite({ from: PEST }))).id);
    const first = await scored();
    const { follow, tab, press, sees, rows, looks } = await visit(web);
    await tab('Calls');
    await sees(`Score ${first.score}`);
    await follow('+1 202 555 0166');
    await sees(`${first.score} of 100`);
    await rows('.reasons li').toEqual(having(...first.reasons.map(({ name }) => name)));
    await press('Spam');
    await sees('would now be rejected by the rule “told”');
    expect((await scored()).score).toBeGreaterThan(first.score);
    await looks('score');

    await follow('What we know of this number');
    await sees('By 1 reporter');
    await press('Not spam');
    await sees('It was marked as not spam');
    await sees('would now be passed on');
    await looks('learned');
    await press('Erase what is learned…');
    await press('Erase for good');
    await sees(/^Nothing\.$/);
    await tab('Audit');
    await rows('.rows > li').toEqual(having(/^Erased/, /^Marked as not spam/, /^Reported as spam \+1 202 555 0166/));
    await tab('Rules');
    await sees('If the caller was reported');
  });

  test('how a challenge went', async () => {
    const web = await startWeb(lab);
    const asked = (caller, result, challenge) =>
      web.callLog.record(decision({ at: Date.now(), caller, action: { type: 'challenge' }, rule: 'doubtful' }), {
        result,
        code: 200,
        challenge,
      });
    asked(CUSTOMER, 'answered', { result: 'passed' });
    asked(PEST, 'rejected', { result: 'failed', detail: 'no-key' });
    await web.callLog.flush();
    const { follow, tab, sees, rows, looks } = await visit(web);
    await sees('50% of its 2 calls');
    await follow('Challenged 2');
    await rows().toEqual(having(/Challenged: failed[\s\S]*Refused by stirgate/, /Challenged: passed/));
    await looks('challenges');
    await tab('Stopped');
    await rows('.rows > li').toEqual(having(/555 0166/));
    await follow('+1 202 555 0166');
    for (const words of ['failed the challenge, so no phone rang', 'No key was pressed.']) await sees(words);
  });

  test('older rule files are shown the rule to add', async () => {
    const web = await startWeb(lab, {
      files: { 'policies/default.yaml': `on: { no-identity: reject }\n${LIST_RULES}` },
    });
    await web.place(invite({ from: CUSTOMER }));
    const { follow, tab, sees, looks } = await visit(web);
    await tab('Calls');
    await follow('+1 202 555 0140');
    await sees('- { if: { caller-in: lists/allowed-unsigned.csv, status: [verified, no-identity, bad-info] }');
    await looks('older-rules');
  });

  test('calls between two dates are searched without accents, and exported', async () => {
    const web = await startWeb(lab, { keys: { 'call-log': { 'max-age': '36500d' } } });
    const calls = {
      '09T23:59': 'Renée before',
      '10T00:00': 'Renée first',
      '11T12:00': 'Jo',
      '11T23:59': 'RENEE last',
      '12T00:00': 'Renée after',
    };
    for (const [time, callerName] of Object.entries(calls)) {
      web.callLog.record(decision({ at: Date.parse(`2025-03-${time}+05:30`), callerName }), ANSWERED);
    }
    await web.callLog.flush();
    const { page, follow, download, rows, looks } = await visit(web);
    await page.getByLabel('Period').selectOption('Between dates');
    await page.getByLabel('From', { exact: true }).fill('2025-03-10');
    await page.getByLabel('To', { exact: true }).fill('2025-03-11');
    await follow('Incoming calls 3');
    await page.getByRole('searchbox').fill('renee');
    await rows().toEqual(having(/RENEE last/, /Renée first/));
    await looks('dates');
    const { name, bytes } = await download('Export as CSV');
    expect(name).toBe('calls.csv');
    const lines = bytes.toString().trim().split('\r\n');
    expect(lines).toEqual(having(/^id,at,/, /RENEE last/, /Renée first/));
  });

  test('a list is added to, imported into, searched and pruned, and the audit trail says who did it', async () => {
    const web = await startWeb(lab, { files: STRICT, http: { tokens: TOKENS } });
    const { page, follow, tab, press, sees, rows, looks } = await visit(web, TOKENS['night-shift'].token);
    await tab('Lists');
    await sees('Used by “blocked callers”');
    await looks('lists');
    await follow('lists/blocked.csv');
    await page.getByLabel('Number, or prefix').fill('202-555-O1');
    await press('Add');
    await sees('is not a number');
    await page.getByLabel('Number, or prefix').fill('(202) 555-0140');
    await page.getByLabel('Note', { exact: true }).fill('<b>Solar panels</b>');
    await page.getByLabel('Expires').selectOption('In a week');
    await press('Add');
    await rows('.entries li').toEqual(having(/Card services/, /555 0140\s+<b>Solar panels<\/b> · Until/));
    expect((await web.place(await signed(CUSTOMER))).action).toBe('reject');

    const rest = Array.from({ length: 59 }, (_, index) => `Pest ${index};303-555-01${10 + index}\r\n`);
    const buffer = Buffer.from(`Name;Phone\r\nCrédit Rapide;202-555-0150\r\n${rest.join('')}`, 'latin1');
    const [chooser] = await Promise.all([page.waitForEvent('filechooser'), press('Import a file…')]);
    await chooser.setFiles({ name: 'pests.csv', mimeType: 'application/vnd.ms-excel', buffer });
    await sees('It would add 60 entries.');
    await rows('.entries li').toHaveLength(2);
    await looks('import');
    await press('Add 60 entries');
    await sees('Added 60 entries.');
    await press('Next page');
    await rows('.entries li').toHaveLength(12);
    await page.getByRole('searchbox').fill('202555');
    await rows('.entries li').toHaveLength(3);
    await looks('list');
    await page.getByRole('searchbox').fill('credit');
    await rows('.entries li').toEqual(having(/Crédit Rapide/));
    await press('Remove +1 202 555 0150');
    await sees('No entry matches');
    await press('Undo');
    await rows('.entries li').toEqual(having(/Crédit Rapide/));

    await tab('Audit');
    await rows('.rows > li').toEqual(
      having(/^Undid/, /^Removed \+1 202 555 0150/, /^Imported 60 entries/, /^Added [\s\S]*Solar[\s\S]*By night-shift/),
    );
    await looks('audit');
  });

  test('a viewer sees everything, and is offered no change', async () => {
    const web = await afterAMorning({ http: { tokens: TOKENS } });
    const { follow, tab, sees, rows, looks } = await visit(web, TOKENS['help-desk'].token);
    await sees('help-desk (viewer)');
    await tab('Lists');
    await follow('lists/blocked.csv');
    await rows('.entries li').toHaveLength(1);
    await rows('main button').toEqual([]);
    await follow('+1 202 555 0166');
    await sees('Another call like this would now be rejected');
    await rows('main button').toEqual([]);
    await looks('viewer');
  });
});
