// Editing rule files in the console.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { invite, startWeb, TOKEN, useLab } from '../http/support.js';
import { ANSWERED, decision } from '../store/decisions.js';
import { eventually, having, shipped, TOKENS, useConsole, WIDTHS } from './support/console.js';

const PEST = '+12025550166';
const RULES = `# Ours.
rules:
  - { name: pests, if: { caller-in: lists/blocked.csv }, then: reject }
`;
const SOLAR = `  - { name: solar, if: { caller: "${PEST}" }, then: reject }\n`;
const SHADOWED = `  - { name: again, if: { caller: "${PEST}" }, then: { action: divert, to: "7000" } }\n`;
const testOf = (action) => `tests:\n  - { name: solar is stopped, call: { caller: "${PEST}" }, expect: ${action} }\n`;
const lab = useLab();
const visit = useConsole();

async function atEditor({ rules = RULES, files, ...options } = {}) {
  const web = await startWeb(lab, { files: { 'policies/default.yaml': rules, ...files }, http: { tokens: TOKENS } });
  for (const from of [PEST, '+12025550140', PEST]) await web.place(invite({ from }));
  const operator = await visit(web.server.url, options);
  await operator.tab('Rules');
  await operator.follow(/^(Edit|Read) default.yaml/);
  await operator.sees('No errors');
  const path = (name = 'default.yaml') => join(web.folder, 'policies', name);
  const field = operator.page.getByLabel('The text of');
  return { ...operator, web, field, path, onDisk: (name) => readFileSync(path(name), 'utf8') };
}
const selected = (field) => field.evaluate((area) => area.value.slice(area.selectionStart, area.selectionEnd));

const hiddenText = (area) => [area.scrollWidth - area.clientWidth, area.scrollHeight - area.clientHeight];

describe.each(WIDTHS)('at %i px', (width) => {
  const editing = (options) => atEditor({ width, ...options });

  test('an edit is checked, tried on last week, saved, audited and undone', async () => {
    const { page, web, field, onDisk, tab, follow, press, sees, inSight, rows, looks } = await editing();
    expect(await field.inputValue()).toBe(RULES);
    const text = RULES + SOLAR + SHADOWED + testOf('reject');
    await field.fill(text);
    await sees('This would have changed 2 of 3 calls.');
    await sees('2 by the rule “solar”');
    await rows('main .items li').toEqual(having(/^Line 5\s+.*"again" can never match/, /Its tests pass: 1 of 1/));
    await rows('.editor b.warn').toEqual(having(/^5\s*$/));
    expect(onDisk()).toBe(RULES);
    await looks('rule-preview');

    await press('Save');
    await inSight('Saved. It holds for the next call.');
    expect(onDisk()).toBe(text);
    expect((await web.place(invite({ from: PEST }))).action).toBe('reject');
    await looks('rule-saved');
    await press('Undo');
    await eventually(() => field.inputValue()).toBe(RULES);
    expect(onDisk()).toBe(RULES);
    expect((await web.place(invite({ from: PEST }))).action).toBe('annotate');

    await tab('Audit');
    await rows('.rows > li').toEqual(having(/^Undid a change to default.yaml/, /^Edited default.yaml/));
    await page.getByText('What changed').last().click();
    await sees(`+${SOLAR}`);
    await looks('rule-audit');
    await follow('default.yaml');
    await sees('No changes.');
  });

  test('a file that check refuses is not saved, and its text outlasts the session', async () => {
    const { page, field, onDisk, button, press, signIn, sees, rows, looks } = await editing();
    await field.fill(RULES + SOLAR + testOf('annotate'));
    await rows('main .items li').toEqual(having(/^Line 6\s+.*solar is stopped/));
    const text = RULES + SOLAR.replace('caller', 'callr');
    await field.fill(text);
    await rows('main .items li').toEqual(having(/^Line 4\s+.*callr/));
    await rows('.editor b.bad').toEqual(having(/^4\s*$/));
    await sees('It has an error, and cannot be saved.');
    await button('Save').click({ force: true });
    await press('Line 4');
    expect(await selected(field)).toBe(text.split('\n')[3]);
    await looks('rule-error');

    await page.context().clearCookies();
    await field.fill(`${text}# More to come.\n`);
    await sees('Your session has ended');
    await signIn(TOKEN);
    await rows('main .items li').toEqual(having(/^Line 4\s+.*callr/));
    expect(await field.inputValue()).toBe(`${text}# More to come.\n`);
    expect(onDisk()).toBe(RULES);
  });

  test('a save does not overwrite what a colleague has saved meanwhile', async () => {
    const { field, path, onDisk, press, sees, inSight, looks } = await editing({ refusals: [412] });
    await field.fill(RULES + SOLAR);
    const theirs = `${RULES}# By a colleague.\n`;
    writeFileSync(path(), theirs);
    await press('Save');
    await sees('Someone has changed this file since you began.');
    await inSight('Nothing was saved.');
    expect([onDisk(), await field.inputValue()]).toEqual([theirs, RULES + SOLAR]);
    await looks('rule-conflict');
    await field.fill(theirs + SOLAR);
    await press('My text has their change now');
    await press('Save');
    await sees('Saved. It holds');
    expect(onDisk()).toBe(theirs + SOLAR);
  });

  test('a file for one domain is made, and Undo removes it', async () => {
    const { page, web, field, path, onDisk, follow, press, sees, looks } = await editing({ refusals: [404] });
    const file = 'from/carrier.example.net.yaml';
    await follow('← Rules');
    await page.getByRole('combobox', { name: 'Calls' }).selectOption('from');
    await page.getByLabel('Domain').fill('Carrier.Example.net');
    await press('New file');
    await sees('A new file');
    await field.fill(`rules:\n${SOLAR}`);
    await sees('This would have changed 2 of 3 calls.');
    await looks('rule-new');
    expect(existsSync(path(file))).toBe(false);
    await press('Save');
    await sees('Saved. It holds');
    expect(onDisk(file)).toBe(`rules:\n${SOLAR}`);
    expect((await web.place(invite({ from: PEST }))).action).toBe('reject');

    await follow('← Rules');
    await sees('Calls from carrier.example.net');
    await looks('rule-files');
    await follow(`Edit ${file}`);
    await press('Undo the last edit');
    await sees('A new file');
    expect(existsSync(path(file))).toBe(false);
  });

  test('ready rules go where each can match, with the same preview', async () => {
    const files = { 'policies/lists/allowed-unsigned.csv': '' };
    const { web, field, onDisk, press, sees, rows, looks } = await editing({ rules: shipped('default.yaml'), files });
    web.callLog.record(decision({ at: Date.now(), facts: { score: 95, known: false } }), ANSWERED);
    await press('Send the worst to voicemail');
    await eventually(() => selected(field)).toBe('  - name: almost surely spam');
    await sees('1 by the rule “almost surely spam”');
    expect(await field.evaluate(hiddenText)).toEqual([0, 0]);
    await looks('rule-ready');
    await press('Ask doubtful callers');
    await eventually(() => selected(field)).toBe('  - name: ask doubtful callers');
    await press('Label likely spam');
    await eventually(() => selected(field)).toBe('  - name: likely spam');
    await sees('The file has this rule already');
    await press('Save');
    await sees('Saved. It holds');
    await rows('main .items li').toEqual(having(/^No errors/));
    expect(
      onDisk()
        .match(/(?<=^ {2}- name: ).*/gm)
        .slice(2),
    ).toEqual(['blocked callers', 'almost surely spam', 'ask doubtful callers', 'likely spam']);
  });

  test('a ready rule is offered to copy where the rules are in brackets', async () => {
    const rules = 'rules: [{ name: pests, if: { caller-in: lists/blocked.csv }, then: reject }]\n';
    const { page, field, press, sees, looks } = await editing({ rules });
    await press('Label likely spam');
    await sees('Copy this in among them');
    expect(await field.inputValue()).toBe(rules);
    await looks('rule-brackets');
    await field.fill(rules.replace(']\n', `, ${await page.locator('.card pre').innerText()}]\n`));
    await press('Save');
    await sees('Saved. It holds');
  });

  test('a viewer reads a rule file, and cannot save it', async () => {
    const { field, press, signIn, sees, rows, looks } = await editing();
    await field.fill(`${RULES}# An admin's draft.\n`);
    await press('Sign out');
    await signIn(TOKENS['help-desk'].token);
    await sees('No errors');
    expect([await field.inputValue(), await field.isEditable()]).toEqual([RULES, false]);
    await rows('main button').toEqual([]);
    await looks('rule-viewer');
  });

  test('the Rules page warns of a rule that can never match, as check does', async () => {
    const { tab, sees, looks } = await editing({ rules: RULES + SOLAR + SHADOWED });
    await tab('Rules');
    await sees('default.yaml:5: the rule "again" can never match: "solar" on line 4 takes all its calls first');
    await looks('rule-warning');
  });
});

test('a name that is no rule file gets no editor', async () => {
  const { field, go, sees } = await atEditor({ refusals: [404] });
  await go(`/rules/${encodeURIComponent('lists/blocked.csv')}`);
  await sees('The rule files are default.yaml');
  await eventually(() => field.count()).toBe(0);
});

test('a double tap on Discard does not undo the last edit', async () => {
  const { page, field, onDisk, button, press, sees } = await atEditor();
  await field.fill(RULES + SOLAR);
  await press('Save');
  await sees('Saved. It holds');
  await field.fill(RULES);
  await page.getByText('Saved. It holds').waitFor({ state: 'detached' });
  await button('Discard my changes').dblclick();
  await sees('Your changes are discarded.');
  await button('Undo the last edit').click({ trial: true });
  expect([onDisk(), await field.inputValue()]).toEqual([RULES + SOLAR, RULES + SOLAR]);
});

test('a double tap on a ready rule does not discard the text, though Discard has moved under the finger', async () => {
  const { field, button } = await atEditor();
  await field.fill(RULES + SOLAR);
  const [first, second] = await Promise.all(
    ['Label likely spam', 'Discard my changes'].map((name) => button(name).elementHandle()),
  );
  await first.evaluate(async (ready, discard) => {
    ready.click();
    await new Promise((resolve) => setTimeout(resolve, 350));
    discard.click();
  }, second);
  expect(await field.inputValue()).toMatch(/name: solar[\s\S]*name: likely spam/);
});
