import { appendFileSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FakeClock } from '../../support/fake-clock.js';
import { CALLER, invite, LIST_RULES, startWeb, useLab } from '../support.js';

const lab = useLab();
const ENTRIES = '/api/lists/blocked.csv/entries';
const blocked = (web) => readFileSync(join(web.folder, 'policies/lists/blocked.csv'), 'utf8');
const nextCall = async (web) => (await web.place(invite())).action;
const upload = (web, body, query = '') =>
  web.ask(`/api/lists/blocked.csv/import${query}`, { body, headers: { 'content-type': 'text/csv' } });

test('an entry holds for the very next call, until it expires', async () => {
  const clock = new FakeClock();
  const web = await startWeb(lab, { clock });
  const added = await web.ask(ENTRIES, { body: { number: '(202) 555-0100', note: 'Card\nservices', expires: '1d' } });
  expect(added.body).toMatchObject({ number: CALLER, changed: true, problems: [] });
  expect(blocked(web)).toBe(`${CALLER} # expires=2026-01-16T12:00:00Z Card services\n`);
  const entry = { number: CALLER, note: 'Card services', expires: '2026-01-16T12:00:00.000Z', line: 1 };
  expect((await web.ask(ENTRIES)).body).toEqual({ entries: [{ ...entry, expired: false }], more: false });
  expect(await nextCall(web)).toBe('reject');

  clock.step(86_400_000);
  expect(await nextCall(web)).toBe('annotate');
  expect((await web.ask(ENTRIES)).body.entries).toEqual([]);
  expect((await web.ask(`${ENTRIES}?expired=true`)).body.entries).toEqual([{ ...entry, expired: true }]);
});

test('adding again changes only a note or an expiry, and that can be undone', async () => {
  const saved = 'number,note,id\n202-555-0100,old,7\n';
  const web = await startWeb(lab, { files: { 'policies/lists/blocked.csv': saved } });
  expect((await web.ask(ENTRIES, { body: { number: CALLER } })).body.changed).toBe(false);
  const { undo } = (await web.ask(ENTRIES, { body: { number: CALLER, note: 'new' } })).body;
  expect(blocked(web)).toBe(`number,note,id\n${CALLER},new,7\n`);
  await web.ask('/console/api/undo', { body: { change: undo } });
  expect(blocked(web)).toBe(saved);
});

test('a prefix is added and removed, and a number that it merely covers is not', async () => {
  const web = await startWeb(lab);
  const remove = async (number) => (await web.ask(`${ENTRIES}/${number}`, { method: 'DELETE' })).status;
  await web.ask(ENTRIES, { body: { number: '+1202555*' } });
  expect([await remove(CALLER), await nextCall(web)]).toEqual([404, 'reject']);
  expect([await remove('+1202555*'), await nextCall(web)]).toEqual([200, 'annotate']);
});

test.each([
  [{}, /^400 number/],
  [{ number: 'nobody' }, /^422 .*is not a number/],
  [{ number: '*' }, /^422 .*would match every number/],
  [{ number: CALLER, expires: '2020-01-01' }, /^422 expires: that time has passed/],
  [{ number: CALLER, expires: 'soon' }, /^400 expires/],
  [{ number: CALLER, expiry: '1d' }, /^400 .*nearest known key is "expires"/],
  [{ number: CALLER, note: 'x'.repeat(201) }, /^400 note/],
])('%j is refused', async (body, refusal) => {
  const web = await startWeb(lab, { keys: { 'call-log': { enabled: 'false' } } });
  const answer = await web.ask(ENTRIES, { body });
  expect(`${answer.status} ${answer.body.error}`).toMatch(refusal);
  expect(blocked(web)).toBe('');
});

test('the API reaches the lists that rules use and those in lists/, and no other file', async () => {
  const files = {
    'policies/default.yaml': LIST_RULES.replace('lists/allowed', 'friends'),
    'policies/friends.csv': CALLER,
    'policies/other.csv': '',
  };
  const web = await startWeb(lab, { files });
  expect((await web.ask('/api/lists')).body.lists).toEqual([
    { file: '../friends.csv', name: 'friends.csv', entries: 1, usedBy: ['friends'] },
    { file: 'blocked.csv', name: 'lists/blocked.csv', entries: 0, usedBy: ['pests'] },
    { file: 'allowed.csv', name: 'lists/allowed.csv', entries: null, usedBy: [] },
  ]);
  const add = (file) => web.ask(`/api/lists/${encodeURIComponent(file)}/entries`, { body: { number: '2025550111' } });
  expect((await add('../friends.csv')).body.changed).toBe(true);
  expect((await add('allowed.csv')).body.problems).toEqual([
    expect.stringContaining('No rule uses lists/allowed.csv'),
    expect.stringContaining('also in friends.csv'),
  ]);
  for (const file of ['../default.yaml', '../other.csv', 'blokced.csv']) expect((await add(file)).status).toBe(404);
});

describe('what someone else wrote', () => {
  const saved = 'name,number,note,id\nAcme,202-555-0100 # expires=2999-01-01T00:00:00Z,Asked for by Jo,7\n';
  const files = { 'policies/lists/blocked.csv': saved };

  test('stays when its number is added or imported again', async () => {
    const web = await startWeb(lab, { files });
    await web.ask(ENTRIES, { body: { number: CALLER } });
    const { body } = await upload(web, `Name,Phone\nOther,${CALLER}\n`, '?note=Again&expires=1d');
    expect(body).toMatchObject({ added: 0, present: 1 });
    expect(blocked(web)).toBe(saved);
  });

  test('is told back to whoever gives a new note or end, and the other columns stay', async () => {
    const web = await startWeb(lab, { files });
    const { body } = await web.ask(ENTRIES, { body: { number: CALLER, note: 'Mine', expires: '2998-01-01' } });
    expect(body.problems).toEqual([
      'Its entry read “Acme, Asked for by Jo” before.',
      'Its entry was to end at 2999-01-01T00:00:00.000Z before.',
    ]);
    expect(blocked(web)).toBe(`name,number,note,id\nAcme,${CALLER} # expires=2998-01-01T00:00:00Z,Mine,7\n`);
  });

  test.each([
    ['in the console', (web) => web.ask(ENTRIES, { body: { number: CALLER, note: 'Theirs' } })],
    ['in an editor', (web) => appendFileSync(join(web.folder, 'policies/lists/blocked.csv'), '2025550111 # Theirs\n')],
  ])('%s is not undone with an earlier change', async (_, colleague) => {
    const web = await startWeb(lab);
    const { undo } = (await web.ask(ENTRIES, { body: { number: CALLER } })).body;
    await colleague(web);
    const theirs = blocked(web);
    const { status, body } = await web.ask('/console/api/undo', { body: { change: undo } });
    expect([status, body.error]).toEqual([422, expect.stringMatching(/has changed since/)]);
    expect(blocked(web)).toBe(theirs);
    expect(theirs).toContain('Theirs');
  });
});

test.each([
  ['900', /matches only a caller whose whole number is 900; for all that begin so, write 900\*/],
  ['+1*', /matches every number that begins with \+1\./],
])('adding %s says what it will match', async (number, warning) => {
  const web = await startWeb(lab);
  expect((await web.ask(ENTRIES, { body: { number } })).body.problems).toEqual([expect.stringMatching(warning)]);
});

test('a list with a bad row still shows its good ones, and names the bad', async () => {
  const web = await startWeb(lab, { files: { 'policies/lists/blocked.csv': `${CALLER}\n` } });
  appendFileSync(join(web.folder, 'policies/lists/blocked.csv'), '1.20255E+10\n2025550111\n');
  const { body } = await web.ask(ENTRIES);
  expect(body.entries.map(({ number }) => number).sort()).toEqual([CALLER, '+12025550111']);
  expect(body.problems).toEqual([expect.stringMatching(/^Line 2: .*spreadsheet/)]);
});

describe('an import', () => {
  const card = (...lines) => ['BEGIN:VCARD', 'VERSION:3.0', ...lines, 'END:VCARD', ''].join('\r\n');
  const GOOGLE =
    'First Name,Middle Name,Last Name,Nickname,Organization Name,Birthday,Notes,Phone 1 - Label,Phone 1 - Value';
  test.each([
    ...['Caller', 'Contact', 'Customer'].map((header) => [header, `${header},Phone\nJane Doe,${CALLER}\n`, 'Jane Doe']),
    ['TEL before FN', card(`TEL:${CALLER}`, 'FN:Jane Doe', 'NOTE:Owes us money'), 'Jane Doe'],
    ['only N', card('N:Doe;Jane;;;', `TEL:${CALLER}`), 'Jane Doe'],
    ['only ORG', card('ORG:Acme;Sales', `TEL:${CALLER}`), 'Acme'],
    ['ISO-8859-1', Buffer.from(card('FN;CHARSET=ISO-8859-1:Zoë Núñez', `TEL:${CALLER}`), 'latin1'), 'Zoë Núñez'],
    ['quoted-printable', card('FN;CHARSET=ISO-8859-1;ENCODING=QUOTED-PRINTABLE:Zo=EB', `TEL:${CALLER}`), 'Zoë'],
    ["Google's CSV", `${GOOGLE}\nJane,,Doe,JD,Acme,1980-02-03,Gate code 4411,Mobile,${CALLER}\n`, 'Jane Doe'],
  ])('takes the name, and nothing private: %s', async (_, file, name) => {
    const web = await startWeb(lab);
    await upload(web, file);
    expect(blocked(web)).toBe(`${CALLER} # ${name}\n`);
  });

  test('shows what it will add and what looks wrong, and adds nothing yet', async () => {
    const web = await startWeb(lab, { files: { 'policies/lists/blocked.csv': '2025550111\n' } });
    const file = `Name,Phone\nJo,${CALLER}\nShort,312555014\nLong,31255501433\nOld,2025550111\n`;
    const { body } = await upload(web, file, '?preview=true');
    expect(body).toMatchObject({
      changed: false,
      added: 3,
      present: 1,
      first: [{ number: CALLER, note: 'Jo' }, {}, {}],
    });
    expect(body.problems).toEqual([
      expect.stringMatching(/^Line 3: .*312555014.*only the very same digits will match/),
      expect.stringMatching(/^Line 4: .*31255501433.*only a caller with that country code will match/),
    ]);
    expect(blocked(web)).toBe('2025550111\n');
  });

  test('adds what is new with its names, counts the rest, and is undone as one', async () => {
    const web = await startWeb(lab, { files: { 'policies/lists/blocked.csv': '2025550111\n' } });
    const contacts = '\ufeffName;Phone\r\nZoë;(202) 555-0100\r\nOld;202-555-0111\r\nNone;\r\nTwice;2025550100\r\n';
    const { body } = await upload(web, contacts, '?note=From+the+PBX&expires=2999-01-01');
    expect(body).toMatchObject({ added: 1, present: 2, skipped: 1, problems: [] });
    expect(blocked(web)).toBe(`2025550111\n${CALLER} # expires=2999-01-01T00:00:00Z From the PBX: Zoë\n`);
    expect(await nextCall(web)).toBe('reject');
    await web.ask('/console/api/undo', { body: { change: body.undo } });
    expect(blocked(web)).toBe('2025550111\n');
  });

  test('with a bad row names it, and adds nothing', async () => {
    const web = await startWeb(lab);
    expect((await upload(web, `${CALLER}\n1.20255E+10\n`)).body.error).toMatch(/^the imported file:2: .*spreadsheet/);
    expect((await upload(web, '')).body.error).toMatch(/holds a number/);
    expect((await web.ask('/api/lists/blocked.csv/import', { body: {} })).body.error).toMatch(/must be text\/csv/);
    expect(blocked(web)).toBe('');
  });
});

describe('the audit trail', () => {
  test('says who did what, newest first, and can be searched', async () => {
    const token = 'the-token-of-the-night-shift';
    const web = await startWeb(lab, { http: { tokens: { night: { role: 'admin', token } } } });
    expect((await web.ask('/api/audit')).body).toEqual({ entries: [], more: false });
    await web.ask(ENTRIES, { token, body: { number: CALLER, note: 'Café' } });
    await upload(web, '2025550111\n2025550112\n');
    const edits = [{ list: 'lists/blocked.csv', edit: 'add' }];
    const added = { action: 'add', by: 'night', address: '127.0.0.1', number: CALLER, note: 'Café', edits };
    expect((await web.ask('/api/audit')).body.entries).toMatchObject([
      { action: 'import', by: 'main', added: 2 },
      added,
    ]);
    for (const text of ['cafe', '555-0100', 'night']) {
      expect((await web.ask(`/api/audit?text=${text}`)).body.entries).toMatchObject([added]);
    }
  });

  test('is paged through whole, past a line that a crash cut short', async () => {
    const web = await startWeb(lab);
    const line = (call) =>
      `${JSON.stringify({ version: 1, at: '2026-01-15T12:00:00Z', action: 'block', note: 'é', call })}\n`;
    const calls = Array.from({ length: 2500 }, (_, call) => call);
    appendFileSync(
      join(web.folder, 'data/audit.jsonl'),
      calls.map((call) => (call === 9 ? '{"version":1,"a' : '') + line(call)).join(''),
    );
    const seen = [];
    for (let more = true; more; ) {
      const { body } = await web.ask(`/api/audit?limit=1000${seen.length > 0 ? `&before=${seen.at(-1).id}` : ''}`);
      seen.push(...body.entries);
      more = body.more;
    }
    expect(seen.map(({ call }) => call).reverse()).toEqual(calls);
  });
});
