import { chmodSync, existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { FakeClock } from '../../support/fake-clock.js';
import { CALLED, CALLER, invite, LIST_RULES, startWeb, TOKEN, useLab } from '../support.js';

const lab = useLab();
const DAY = 86_400_000;
const OTHER = '+13035550142';
const SECRET = 'the-secret-of-another-file';
const [VIEWER, PBX] = ['the-token-of-the-help-desk', 'the-token-of-the-phone-system'];
const tokens = { desk: { role: 'viewer', token: VIEWER }, phones: { role: 'pbx', token: PBX } };

const rule = (condition, action = 'reject', name = 'new') =>
  `rules:\n  - name: ${name}\n    if: { ${condition} }\n    then: ${action}\n`;
const REJECTING = rule(`caller: ${CALLER}`);

async function editor(options) {
  const web = await startWeb(lab, { http: { tokens }, ...options });
  const path = (name) => join(web.folder, 'policies', name);
  const send = (method, url, body, { headers, token = TOKEN } = {}) =>
    fetch(`${web.server.url}/api/rules/${url}`, {
      method,
      body,
      headers: { authorization: `Bearer ${token}`, 'content-type': 'application/yaml', ...headers },
    }).then(async (response) => ({ status: response.status, headers: response.headers, body: await response.json() }));
  return {
    ...web,
    path,
    text: (name = 'default.yaml') => readFileSync(path(name), 'utf8'),
    read: (name = 'default.yaml', more) => web.ask(`/api/rules/${name}`, more),
    save: (body, name = 'default.yaml', more) => send('PUT', name, body, more),
    preview: (body, name = 'default.yaml', more) => send('POST', `${name}/preview${more?.query ?? ''}`, body, more),
    undo: (change, more) => web.ask('/console/api/undo', { body: { change }, ...more }),
    audit: async () => (await web.ask('/api/audit')).body.entries,
    action: async (call) => (await web.place(invite(call))).action,
  };
}

describe('saving', () => {
  test('holds for the next call, keeps the mode of the file, and is audited with the difference', async () => {
    const { read, save, text, path, action, audit } = await editor();
    chmodSync(path('default.yaml'), 0o640);
    const first = await read();
    expect(first).toMatchObject({ status: 200, body: LIST_RULES });
    expect(first.headers['content-type']).toBe('application/yaml; charset=utf-8');
    const added = `  - { name: him, if: { caller: ${CALLER} }, then: reject }\n`;
    const saved = await save(LIST_RULES + added, 'default.yaml', { headers: { 'if-match': first.headers.etag } });
    expect(saved).toMatchObject({ status: 200, body: { changed: true, problems: [], warnings: [] } });
    expect(text()).toBe(LIST_RULES + added);
    expect(statSync(path('default.yaml')).mode & 0o777).toBe(0o640);
    expect(await action()).toBe('reject');
    expect((await read()).headers).toMatchObject({
      etag: saved.headers.get('etag'),
      'x-stirgate-undo': saved.body.undo,
    });
    const [entry] = await audit();
    expect(entry).toMatchObject({ action: 'rules', file: 'default.yaml', by: 'main' });
    expect(entry.diff.match(/^[+-].*\n/gm)).toEqual([`+${added}`]);
  });

  test('the same text changes nothing, and is not audited', async () => {
    const { save, audit } = await editor();
    expect((await save(LIST_RULES)).body).toEqual({ changed: false, problems: [], warnings: [] });
    expect(await audit()).toEqual([]);
  });

  test.each(['from/carrier.example.net.yaml', 'to/example.com.yml', 'to%2Fexample.com.yaml'])(
    'makes %s, and Undo removes it',
    async (name) => {
      const { read, save, undo, path, action } = await editor();
      expect((await read(name)).status).toBe(404);
      const fresh = { headers: { 'if-none-match': '*' } };
      const { body } = await save(REJECTING, name, fresh);
      expect(await action()).toBe('reject');
      expect((await save(LIST_RULES, name, fresh)).status).toBe(412);
      expect((await undo(body.undo)).status).toBe(200);
      expect(existsSync(path(decodeURIComponent(name)))).toBe(false);
      expect(await action()).toBe('annotate');
    },
  );

  test('a domain may be as long as a file name allows', async () => {
    const { save } = await editor();
    expect((await save(REJECTING, `to/${`${'a'.repeat(50)}.`.repeat(4)}example.yaml`)).status).toBe(200);
    expect((await save(REJECTING, `to/${`${'a'.repeat(58)}.`.repeat(4)}example.yaml`)).status).toBe(200);
  });

  test('of two who began from one version, the second gets 412', async () => {
    const { read, save, text } = await editor();
    const headers = { 'if-match': (await read()).headers.etag };
    const texts = [REJECTING, rule(`caller: ${OTHER}`)];
    const answers = await Promise.all(texts.map((body) => save(body, 'default.yaml', { headers })));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 412]);
    expect(text()).toBe(texts[answers.findIndex(({ status }) => status === 200)]);
  });

  test('only an admin saves or undoes; a viewer reads and previews; a PBX does neither', async () => {
    const { read, save, preview, undo, text } = await editor();
    const { body } = await save(REJECTING);
    const statuses = async (token) =>
      [
        await read('default.yaml', { token }),
        await preview(LIST_RULES, 'default.yaml', { token }),
        await save(LIST_RULES, 'default.yaml', { token }),
        await undo(body.undo, { token }),
      ].map(({ status }) => status);
    expect(await statuses(VIEWER)).toEqual([200, 200, 403, 403]);
    expect(await statuses(PBX)).toEqual([403, 403, 403, 403]);
    expect(await statuses('wrong')).toEqual([401, 401, 401, 401]);
    expect(text()).toBe(REJECTING);
  });

  test("an SBC may verify with a PBX's token, and a viewer may not", async () => {
    const { ask } = await editor();
    const call = { from: { tn: CALLER.slice(1) }, to: { tn: [CALLED.slice(1)] }, time: Math.floor(Date.now() / 1000) };
    const body = { verificationRequest: { ...call, identity: await lab.identity() } };
    expect(await ask('/stir/v1/verification', { body, token: PBX })).toMatchObject({
      status: 200,
      body: { verificationResponse: { verstat: 'TN-Validation-Passed' } },
    });
    expect((await ask('/stir/v1/verification', { body, token: VIEWER })).status).toBe(403);
  });

  test('takes 1 MB of YAML, and nothing else', async () => {
    const { save, ask, text, audit } = await editor();
    const filled = (size) => REJECTING.padEnd(size, `# ${'.'.repeat(61)}\n`);
    expect((await save(filled(2 ** 20 + 1))).status).toBe(413);
    expect((await ask('/api/rules/default.yaml', { method: 'PUT', body: { rules: [] } })).status).toBe(415);
    expect((await ask('/api/rules/default.yaml', { method: 'PUT' })).status).toBe(415);
    expect(text()).toBe(LIST_RULES);
    expect((await save(filled(2 ** 20))).status).toBe(200);
    expect((await audit())[0].diff).toContain('+  - name: new\n');
  });

  test.each([
    ['CRLF', (text) => Buffer.from(text.replaceAll('\n', '\r\n'))],
    ['a BOM', (text) => Buffer.from(`\ufeff${text}`)],
    ['UTF-16', (text) => Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['Windows-1252', (text) => Buffer.from(text, 'latin1')],
  ])('a file with %s is saved as it came, read as UTF-8, and put back by Undo', async (_, encode) => {
    const { read, save, undo, path, action } = await editor();
    const text = rule(`caller: ${CALLER}`, 'reject', 'Renée');
    expect((await save(encode(text))).status).toBe(200);
    expect(await action()).toBe('reject');
    expect((await read()).body.replaceAll('\r', '')).toBe(text);
    await undo((await save(LIST_RULES)).body.undo);
    expect(readFileSync(path('default.yaml'))).toEqual(encode(text));
  });
});

describe('what check refuses is never saved', () => {
  const failing = `${REJECTING}tests:\n  - name: he rings\n    call: { caller: ${CALLER} }\n    expect: annotate\n`;

  test.each([
    ['broken YAML', 'rules:\n  - name: a\n\tthen: reject\n', 3, /tab/i],
    ['an unknown condition', rule('calller: 1000'), 3, /calller/],
    ['an unknown action', rule('caller: 1000', 'drop'), 4, /reject/],
    ['a missing list', rule('caller-in: lists/none.csv'), 3, /^the list lists\/none.csv/],
    ['an unknown feed', rule('caller-in: feeds/ftc'), 3, /has no "ftc"/],
    ['a failing test', failing, 6, /"he rings" fails: expected annotate, got reject/],
  ])('%s', async (_, draft, line, message) => {
    const { save, preview, text, audit, path, folder } = await editor();
    for (const { status, body } of [await preview(draft), await save(draft)]) {
      expect(status).toBe(422);
      expect(body.errors).toEqual([{ line, message: expect.stringMatching(message) }]);
      expect(body.error).toContain(`default.yaml:${line}: `);
      expect(JSON.stringify(body)).not.toMatch(new RegExp(`${folder}|draft.yaml`));
    }
    expect((await save(draft, 'to/example.com.yaml')).status).toBe(422);
    expect(text()).toBe(LIST_RULES);
    expect(readdirSync(path('')).sort()).toEqual(['default.yaml', 'lists']);
    expect(await audit()).toEqual([]);
  });

  test('a warning has its line, and does not stop the save', async () => {
    const { save, preview } = await editor();
    const draft = `${failing.replace('expect: annotate', 'expect: reject')}`.replace(
      'tests:',
      `  - { name: late, if: { caller: ${CALLER} }, then: allow }\ntests:`,
    );
    const warnings = [{ line: 5, message: expect.stringContaining('never') }];
    const tests = [{ name: 'he rings', line: 7, ok: true }];
    expect((await preview(draft)).body).toMatchObject({ errors: [], warnings, tests });
    expect((await save(draft)).body).toMatchObject({ changed: true, warnings });
  });

  test('emptying a file draws a warning, and beginning one does not', async () => {
    const { save, preview } = await editor();
    expect((await preview('', 'to/example.com.yaml')).body.warnings).toEqual([]);
    expect((await preview('# none\n')).body.warnings).toEqual([]);
    expect((await save('')).body.warnings).toEqual([{ line: null, message: expect.stringContaining('is empty') }]);
  });

  test("an edit that fails another file's test", async () => {
    const tests = `tests:\n  - { name: ${SECRET}, call: { caller: ${CALLER} }, expect: annotate }\n`;
    const { save } = await editor({ files: { 'policies/to/example.com.yaml': tests } });
    const { status, body } = await save(REJECTING);
    expect([status, body.error]).toEqual([422, 'the test at to/example.com.yaml:2 fails']);
    expect(JSON.stringify(body)).not.toContain(SECRET);
  });

  test('a second file for one domain', async () => {
    const { save } = await editor({ files: { 'policies/to/example.com.yaml': REJECTING } });
    expect((await save(REJECTING, 'to/Example.com.yml')).body.error).toContain('same calls as to/example.com.yaml');
  });

  test('a text that is wrong under another name of the same file', async () => {
    const files = { 'policies/from/example.com.yaml': REJECTING, 'policies/to/example.org.yaml': REJECTING };
    const { save, path, text } = await editor({ files });
    symlinkSync('../from/example.com.yaml', path('to/example.com.yaml'));
    expect((await save(`trunks: [carrier]\n${REJECTING}`, 'from/example.com.yaml')).status).toBe(422);
    expect(text('to/example.com.yaml')).toBe(REJECTING);
    expect((await save(LIST_RULES, 'to/example.com.yaml')).status).toBe(200);
    expect(text('from/example.com.yaml')).toBe(LIST_RULES);
  });

  test('but of two broken files, either can be mended first', async () => {
    const { save, path, action } = await editor({ files: { 'policies/to/example.com.yaml': '# none\n' } });
    for (const name of ['default.yaml', 'to/example.com.yaml']) writeFileSync(path(name), `${SECRET}: 1\n`);
    const { body } = await save(REJECTING);
    expect(body.problems).toEqual([expect.stringContaining('saved but not in force')]);
    expect(JSON.stringify(body)).not.toContain(SECRET);
    expect((await save('# none\n', 'to/example.com.yaml')).body.problems).toEqual([]);
    expect(await action()).toBe('reject');
  });
});

describe('Undo', () => {
  test('puts the rules back once, and is audited', async () => {
    const { save, undo, text, action, audit } = await editor();
    const { body } = await save(REJECTING);
    expect((await undo(body.undo)).body).toMatchObject({ changed: true, problems: [] });
    expect(text()).toBe(LIST_RULES);
    expect(await action()).toBe('annotate');
    expect((await audit())[0]).toMatchObject({ action: 'undo', diff: expect.stringContaining('-  - name: new\n') });
    expect((await undo(body.undo)).status).toBe(422);
  });

  test.each([
    ['through the API', ({ save }, text) => save(text)],
    ['by hand', ({ path }, text) => writeFileSync(path('default.yaml'), text)],
  ])('refuses after a later edit %s', async (_, edit) => {
    const site = await editor();
    const { body } = await site.save(REJECTING);
    await edit(site, `${REJECTING}# later\n`);
    expect(await site.undo(body.undo)).toMatchObject({
      status: 422,
      body: { error: expect.stringContaining('has changed since') },
    });
    expect(site.text()).toBe(`${REJECTING}# later\n`);
  });

  test('refuses to bring back a broken file', async () => {
    const { save, undo, text, path } = await editor();
    writeFileSync(path('default.yaml'), 'rules: 1\n');
    expect((await undo((await save(REJECTING)).body.undo)).status).toBe(422);
    expect(text()).toBe(REJECTING);
  });

  test('brings back a rule with a list outside the folder', async () => {
    const before = rule('caller-in: ../crm/pests.csv');
    const files = { 'crm/pests.csv': `${CALLER}\n`, 'policies/default.yaml': before };
    const { save, undo, text, action } = await editor({ files });
    expect((await undo((await save(LIST_RULES)).body.undo)).status).toBe(200);
    expect(text()).toBe(before);
    expect(await action()).toBe('reject');
  });
});

describe('the preview', () => {
  test('compares the draft with the rules in use, over the last week, and changes nothing', async () => {
    const clock = new FakeClock();
    const { preview, place, text, screening } = await editor({ clock });
    await place(invite());
    await clock.advance(8 * DAY);
    const ids = [];
    for (const from of [CALLER, OTHER, CALLER]) {
      ids.push((await place(invite({ from }))).id);
      await clock.advance(1000);
    }
    const { body } = await preview(rule(`caller: ${CALLER}`, 'reject', 'pests'));
    expect(body).toMatchObject({ since: clock.now() - 7 * DAY, whole: true, calls: 3, changed: 2 });
    const change = { caller: CALLER, before: { action: 'annotate' }, after: { action: 'reject', rule: 'pests' } };
    expect(body.changes).toMatchObject([ids[2], ids[0]].map((id) => ({ id, ...change })));
    expect(body.rules).toMatchObject([
      { rule: 'pests', calls: 2, changed: 2 },
      { rule: null, calls: 1, changed: 0 },
    ]);
    const latest = await preview(REJECTING, 'default.yaml', { query: '?limit=2' });
    expect(latest.body).toMatchObject({ whole: false, calls: 2, changed: 1 });
    const all = await preview(REJECTING, 'default.yaml', { query: '?limit=4' });
    expect(all.body).toMatchObject({ whole: true, calls: 3, changed: 2 });
    expect((await preview(REJECTING, 'to/example.com.yaml')).body.changed).toBe(2);
    expect((await preview(REJECTING, 'to/example.org.yaml')).body.changed).toBe(0);
    expect(text()).toBe(LIST_RULES);
    expect(screening.policies().default.rules.map(({ tally }) => tally.hits)).toEqual([0, 0]);
  });

  test('counts rates again, and does not blame the draft for an earlier edit', async () => {
    const { preview, save, action } = await editor();
    for (let calls = 0; calls < 4; calls++) await action();
    const limited = rule('rate: { per: caller, over: 3, within: 1h }');
    expect((await preview(limited)).body.changed).toBe(1);
    await save(limited);
    expect((await preview(`${limited}# a remark\n`)).body).toMatchObject({ calls: 4, changed: 0 });
  });

  test('says that it cannot tell without a call log', async () => {
    const { preview } = await editor({ keys: { 'call-log': { enabled: 'false' } } });
    const unknown = expect.stringContaining('switched off');
    expect((await preview(REJECTING)).body).toEqual({ errors: [], warnings: [], tests: [], unknown });
  });
});

describe('no other file is reached', () => {
  const files = {
    'outside/default.yaml': `# ${SECRET}\n`,
    'outside/numbers.csv': `${CALLER} # ${SECRET}\n`,
    'policies/notes.yaml': `# ${SECRET}\n`,
    'policies/notes.md': `${SECRET}\n`,
    'policies/to/example.org.yaml': '# none\n',
  };

  test.each([
    ['notes.yaml'],
    ['lists/blocked.csv'],
    ['..%2Foutside%2Fdefault.yaml'],
    ['to/..%2F..%2Foutside%2Fdefault.yaml'],
    ['to/..%5Cnotes.yaml'],
    ['to/a%00.yaml'],
    ['to/.hidden.yaml'],
    ['to/link.yaml', 'to/link.yaml', '../../outside/default.yaml'],
    ['to/link.yaml', 'to/link.yaml', '../../outside/new.yaml'],
    ['to/link.yaml', 'to/link.yaml', '../notes.md'],
    ['to/link.yaml', 'to/link.yaml', 'link.yaml'],
    ['from/default.yaml', 'from', '../outside'],
    ['from/new.yaml', 'from', '../outside'],
  ])('%s is no rule file (%s to %s)', async (name, link, target) => {
    const { read, save, preview, path, text } = await editor({ files });
    if (link) symlinkSync(target, path(link));
    const answers = [await read(name), await preview(REJECTING, name), await save(REJECTING, name)];
    expect(answers.map(({ status }) => status)).toEqual([404, 404, 404]);
    expect(JSON.stringify(answers)).not.toContain(SECRET);
    expect(readdirSync(path('../outside')).sort()).toEqual(['default.yaml', 'numbers.csv']);
    for (const [file, content] of Object.entries(files)) expect(text(`../${file}`)).toBe(content);
  });

  test.each([
    ['../outside/numbers.csv'],
    ['../outside/none.csv'],
    ['..\\outside\\numbers.csv'],
    ['{folder}/outside/numbers.csv'],
    ['lists/link.csv', 'lists/link.csv', '../../outside/numbers.csv'],
    ['linked/numbers.csv', 'linked', '../outside'],
  ])('the list %s may not be named (%s to %s)', async (list, link, target) => {
    const { save, preview, path, text, folder } = await editor({ files });
    if (link) symlinkSync(target, path(link));
    const errors = [{ line: 3, message: 'a list that is newly named here must be inside the rules folder' }];
    const name = `'${list.replace('{folder}', folder)}'`;
    for (const draft of [rule(`caller-in: ${name}`), rule(`not: { called-in: [${name}] }`)]) {
      for (const answer of [await preview(draft), await save(draft)])
        expect(answer).toMatchObject({ status: 422, body: { errors } });
    }
    expect(text()).toBe(LIST_RULES);
  });

  test('nor may a file in the folder that is no list', async () => {
    const { save } = await editor({ files });
    expect((await save(rule('caller-in: notes.md'))).body.error).toContain('must end in .csv');
    const itself = await save(rule('caller-in: to/new.example.yaml'), 'to/new.example.yaml');
    expect(itself.body.error).toContain('must end in .csv');
  });

  test('a list outside that the rules name already may stay', async () => {
    const before = rule('caller-in: ../outside/numbers.csv');
    const { save } = await editor({ files: { ...files, 'policies/default.yaml': before } });
    expect((await save(`${before}# a remark\n`)).status).toBe(200);
  });

  test.each([
    ['a bad list', 'lists/bad.csv', `${CALLER}\n202-555-01O1${SECRET}\n`, rule('caller-in: lists/bad.csv'), 2],
    ['a bad rule file', 'to/example.org.yaml', `${SECRET}: 1\n`, REJECTING, 1],
  ])('of %s, an error gives only the name and the line', async (_, name, content, draft, line) => {
    const { save, preview, path } = await editor({ files });
    writeFileSync(path(name), content);
    for (const { status, body } of [await preview(draft), await save(draft)]) {
      expect([status, body.error]).toEqual([422, `${name}:${line} does not load; mend that file first`]);
      expect(JSON.stringify(body)).not.toContain(SECRET);
    }
  });

  test("a failing test does not quote another file's rule", async () => {
    const other = rule(`caller: ${CALLER}`, '{ action: label, text: Hidden }', SECRET);
    const { preview } = await editor({ files: { 'policies/default.yaml': other } });
    const { body } = await preview(`tests:\n  - { call: {}, expect: reject }\n`, 'to/example.com.yaml');
    expect(body.errors[0].message).toBe(
      'the test "test 1" fails: expected reject, got label by a rule of default.yaml',
    );
  });
});
