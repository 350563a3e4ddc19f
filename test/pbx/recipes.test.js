// The shipped dial plans on a real Asterisk, with stirgate beside it and in front of it.

import { existsSync, readFileSync } from 'node:fs';
import { createServer as createWebServer } from 'node:http';
import { createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect } from 'vitest';
import { until } from '../interop/support/rig.js';
import { test } from '../interop/support/test.js';
import { stirgate } from '../support/cli.js';
import { CALLER, LINES, openOffice, sdp, shipped } from './support/office.js';

const [PEST, DOUBTFUL, ASKED, CUSTOMER] = ['+14155550166', '+14155550177', '+14155550188', '+16175550100'];
const RULES = `rules:
  - { name: blocked, if: { caller: "${PEST}" }, then: reject }
  - { name: doubtful, if: { caller: "${DOUBTFUL}" }, then: { action: label, text: "Spam?" } }
  - { name: withheld, if: { anonymous: true }, then: { action: label, text: "Spam?" } }
  - { name: asked, if: { caller: "${ASKED}" }, then: { action: challenge, else: { action: divert, to: "7000" } } }
`;
const CRYPTO = 'a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:WVNfX19zZW1jdGwgKCkgewkyMjA7fQp9CnVubGVz\r\n';
const encrypted = (address, port) => sdp(address, port, 'RTP/SAVP', CRYPTO);
const BROKEN = 'a.b.c;info=<https://127.0.0.1/none.pem>';
const stranger = (place) => `+1312555010${place}`;

test('the two dial plans share their second halves', () => {
  const [beside, inFront] = ['beside.conf', 'extensions.conf'].map(
    (name) => readFileSync(shipped(name), 'utf8').split('; ---- ')[1],
  );
  expect([beside.length > 1000, beside]).toEqual([true, inFront]);
});

describe.each(['beside', 'in front'])('%s', (place) => {
  const open = (rig, options) => openOffice(rig, place, { rules: RULES, ...options });

  test('a signed call shows [V], a labelled one its label, and a blocked one is refused', async ({ rig }) => {
    const { call, shownFor, signed, logged, asterisk } = await open(rig);
    const name = 'Alice';
    expect(await shownFor({ name, headers: { Identity: await signed() } })).toBe('[V] Alice');
    expect(await shownFor({ name })).toBe('Alice');
    expect(await shownFor({ name, caller: DOUBTFUL, headers: { Identity: await signed(DOUBTFUL) } })).toBe(
      'Spam? Alice',
    );
    expect(await shownFor({ name, caller: CUSTOMER, headers: { Identity: await signed() } })).toBe('Forged? Alice');
    expect((await (await call({ caller: PEST })).final()).status).toBe(603);
    expect(await logged(PEST, ({ disposition }) => disposition === 'rejected')).toMatchObject({ rule: 'blocked' });
    await logged(CALLER, ({ disposition }) => disposition === 'busy');
    expect(asterisk.program.output.split('Asterisk Ready')[1].match(/(WARNING|ERROR).*/g)).toBeNull();
  });

  test('the mark comes with the name, also where only From has one, or the caller is withheld', async ({ rig }) => {
    const { shownFor, signed } = await open(rig);
    const asserted = (caller) => ({
      name: 'Alice',
      caller,
      headers: { 'P-Asserted-Identity': `<sip:${caller}@carrier.example>` },
    });
    const vouched = asserted(CALLER);
    vouched.headers.Identity = await signed();
    expect([await shownFor(vouched), await shownFor(asserted(DOUBTFUL))]).toEqual(['[V] Alice', 'Spam? Alice']);
    const headers = { Privacy: 'id', 'P-Asserted-Identity': `"Secret" <sip:${CUSTOMER}@carrier.example>` };
    expect(await shownFor({ name: 'Anonymous', caller: 'anonymous', headers })).toBe('Spam? Anonymous');
  });

  test("a caller's text stays text, and his own [V] is removed", async ({ rig }) => {
    const { shownFor, logged, gate } = await open(rig);
    const names = [
      `\${SHELL(touch ${rig.path('x')})}`,
      'a&caller=1,b=c',
      'Smile :) a):0:0',
      '$[1 / 0]; 100%',
      '?Hangup():Hangup()',
    ];
    for (const [place, name] of names.entries()) {
      expect(await shownFor({ name, caller: stranger(place) })).toBe(name);
      expect((await logged(stranger(place), Boolean)).callerName).toBe(name);
    }
    expect(existsSync(rig.path('x'))).toBe(false);
    const forgeries = ['[V] Bank', ' [v][V]Bank', '[V] Bank):0:0', '[V\u200b] Bank', '\u3164[V] Bank', '［V］ Bank'];
    for (const name of forgeries) expect(await shownFor({ name })).toMatch(/^Bank/);
    gate.program.child.kill('SIGKILL');
    for (const name of forgeries) expect(await shownFor({ name, round: true })).toMatch(/^Bank/);
  });

  test('a person passes the question, and a recording goes to voicemail', async ({ rig }) => {
    const { call, rings, phones, logged } = await open(rig);
    const person = await call({ caller: ASKED });
    await person.final();
    await person.hears();
    await person.press('5');
    await (await rings(phones[101])).answer();
    await sleep(1100);
    await person.hangUp();
    const first = await logged(ASKED, ({ answeredBy }) => answeredBy);
    expect(first).toMatchObject({ challenge: 'passed', disposition: 'answered', answeredBy: 'person' });

    const recording = await call({ caller: ASKED });
    await recording.final();
    await until('the mailbox', () => existsSync(rig.path('asterisk/spool/voicemail/default/101')));
    await recording.hangUp();
    const second = await logged(ASKED, ({ id, answeredBy }) => id !== first.id && answeredBy);
    expect(second).toMatchObject({ challenge: 'failed', disposition: 'diverted', answeredBy: 'voicemail' });
    expect(phones[101].take('INVITE')).toBeUndefined();
  });

  test('a phone, voicemail, a menu and a queue each appear rightly in the log, and the call records agree', async ({
    rig,
  }) => {
    const { call, rings, phones, logged, gate } = await open(rig);
    const talk = async (phone) => {
      await (await rings(phones[phone])).answer();
      await sleep(1100);
    };
    const ways = [
      ['person', LINES.desk, (placed) => Promise.all([talk(101), placed.final()])],
      [
        'voicemail',
        LINES.mailbox,
        async (placed) => Promise.all([(await rings(phones[101])).refuse(), placed.final(), sleep(800)]),
      ],
      ['menu', LINES.menu, (placed) => placed.final().then(placed.hears)],
      [
        'person',
        LINES.menu,
        (placed) =>
          placed
            .final()
            .then(placed.hears)
            .then(() => placed.press('1'))
            .then(() => talk(101)),
      ],
      ['person', LINES.queue, (placed) => placed.final().then(() => talk(102))],
      ['queue', LINES.queue, (placed) => placed.final().then(() => rings(phones[102]))],
    ];
    for (const [place, [answeredBy, called, act]] of ways.entries()) {
      const placed = await call({ caller: stranger(place), called });
      await act(placed);
      await placed.hangUp();
      const found = await logged(stranger(place), (logged) => logged.answeredBy);
      expect([found.disposition, found.answeredBy, found.talk >= 1000]).toEqual([
        'answered',
        answeredBy,
        answeredBy === 'person',
      ]);
    }

    const records = rig.path('asterisk/log/cdr-csv/Master.csv');
    await until('the last record', () => rig.read('asterisk/log/cdr-csv/Master.csv').includes(stranger(5)));
    const learned = await stirgate(['learn', records, '--json', '--config', rig.path('stirgate.yaml')]);
    expect(JSON.parse(learned.stdout)).toMatchObject({ inbound: 6, joined: 6, bad: 0 });
    expect((await gate.calls()).reverse().map(({ answeredBy }) => answeredBy)).toEqual(
      ways.map(([answeredBy]) => answeredBy),
    );
  });

  test("the report key hits the ring group's caller, and no other phone's", async ({ rig }) => {
    const { call, dial, rings, phones, api, logged } = await open(rig);
    const reportsOf = async (number) => (await api(`/api/learned/${number}`)).learned.reports;
    async function report(phone) {
      const key = await dial(phone, '*77');
      await key.final();
      await key.hears();
      await key.hungUpOn();
    }
    const customer = await call({ caller: CUSTOMER });
    await Promise.all([(await rings(phones[101])).answer(), customer.final()]);
    await customer.hangUp();
    const spammer = await call({ called: LINES.group });
    const [first, second] = [await rings(phones[101]), await rings(phones[102])];
    await Promise.all([first.answer(), second.cancelled(), spammer.final()]);
    await spammer.hangUp();
    await logged(CALLER, ({ answeredBy }) => answeredBy);

    await report(102);
    expect(await reportsOf(CALLER)).toBe(0);
    await report(101);
    expect([await reportsOf(CALLER), await reportsOf(CUSTOMER)]).toEqual([1, 0]);
    expect((await api('/api/audit')).entries).toMatchObject([{ action: 'spam', number: CALLER, by: 'pbx' }]);

    const queued = await call({ caller: stranger(1), called: '7002' });
    const [agent, other] = [await rings(phones[101]), await rings(phones[102])];
    await Promise.all([agent.answer(), other.cancelled(), queued.final()]);
    await sleep(1100);
    await queued.hangUp();
    await logged(stranger(1), ({ answeredBy }) => answeredBy);
    await report(102);
    expect(await reportsOf(stranger(1))).toBe(0);
    await report(101);
    expect(await reportsOf(stranger(1))).toBe(1);
  });

  test('a number without a route gets 404, and doctor names it as it was sent', async ({ rig }) => {
    const { call, api } = await open(rig);
    for (const place of [0, 1, 2]) {
      expect((await (await call({ caller: stranger(place), called: '2025550199' })).final()).status).toBe(404);
    }
    const finding = await until(
      'the finding',
      async () => (await api('/api/findings')).findings.find(({ id }) => id === 'pbx-refuses'),
      5000,
    );
    expect([finding.text, finding.fix]).toEqual([
      expect.stringContaining('404 (3)'),
      expect.stringContaining('route for 2025550199,'),
    ]);
  });

  test('a forwarded call leaves without its marks', async ({ rig }) => {
    const { call, rings, carrier } = await open(rig);
    await call({ name: 'Alice', caller: DOUBTFUL, called: LINES.forwarded, headers: { Identity: BROKEN } });
    const { shown, invite } = await rings(carrier);
    expect([shown, /Spam|Forged/.test(invite.wire)]).toEqual(['Alice', false]);
    await call({ caller: DOUBTFUL, called: LINES.forwarded });
    expect((await rings(carrier)).shown).toBe('');
  });

  test('an encrypted trunk works', async ({ rig }) => {
    const editTrunk = (text) => text.replace(';media_encryption', 'media_encryption');
    const { call, rings, phones } = await open(rig, { editTrunk });
    const placed = await call({ caller: ASKED, offer: encrypted });
    const answered = placed.final();
    await answered.then(placed.hears).then(() => placed.press('5'));
    await (await rings(phones[101])).answer();
    expect((await answered).body).toMatch(/RTP\/SAVP.*a=crypto/s);
  });

  test('a number that answers our call is known, and an emergency call lets a blocked number call back', async ({
    rig,
  }) => {
    const { dial, rings, carrier, api, shownFor } = await open(rig);
    for (const called of [CUSTOMER, '+911']) {
      const placed = await dial(101, called);
      await Promise.all([(await rings(carrier)).answer(), placed.final()]);
      if (called === '+911') expect(await shownFor({ caller: PEST, name: 'Dispatch' })).toBe('Dispatch');
      await placed.hangUp();
    }
    await until(
      'the number to be known',
      async () => (await api(`/api/learned/${CUSTOMER}`)).learned.known === 'dialled',
      5000,
    );
  });

  test.for(['SIGKILL', 'SIGSTOP'])(
    'after %s to stirgate, calls ring unmarked within 3 s, and 911 is out in time',
    async (signal, { rig }) => {
      const { gate, call, phones, signed, dial, rings, carrier } = await open(rig);
      const headers = { Identity: await signed(), 'X-Stirgate-Verdict': 'verified;attest=A', 'Attestation-Info': 'A' };
      gate.program.child.kill(signal);
      let started = performance.now();
      await call({ name: 'Alice', headers, round: true });
      expect((await rings(phones[101])).shown).toBe('Alice');
      expect(performance.now() - started).toBeLessThan(3000);
      started = performance.now();
      await dial(101, '911');
      expect((await rings(carrier)).invite.uri).toMatch(/^sip:911@/);
      expect(performance.now() - started).toBeLessThan(place === 'beside' ? 1000 : 5000);
      gate.program.child.kill('SIGKILL');
    },
  );
});

test('beside, a call rings unmarked if the token is refused, and doctor says so', async ({ rig }) => {
  const { shownFor, api } = await openOffice(rig, 'beside', { rules: RULES, token: 'not-the-token-of-the-pbx' });
  for (const _ of [1, 2, 3]) expect(await shownFor({ caller: PEST, name: 'Alice' })).toBe('Alice');
  expect((await api('/api/findings')).findings).toContainEqual(
    expect.objectContaining({ id: 'pbx-not-asking', level: 'warning' }),
  );
});

test('beside, a certificate that never comes, or a header too long to pass on, does not get a blocked caller through', async ({
  rig,
}) => {
  const { call, signed } = await openOffice(rig, 'beside', { rules: RULES });
  const silent = createServer((socket) => socket.on('error', () => {})).listen(0, '127.0.0.1');
  await until('the port', () => silent.address());
  rig.onClose(() => void silent.close());
  const x5u = `https://127.0.0.1:${silent.address().port}/signer.pem`;
  for (const Identity of [await signed(PEST, { x5u }), `${'%'.repeat(1400)}`]) {
    expect((await (await call({ caller: PEST, headers: { Identity } })).final()).status).toBe(603);
  }
});

test("beside, a rule's own code reaches the carrier, where Asterisk can send it", async ({ rig }) => {
  const { call, asterisk } = await openOffice(rig, 'beside', { rules: 'on: { no-identity: reject }' });
  const canSend = (await asterisk.cli('core show applications like PJSIPHangup')).includes('PJSIPHangup:');
  expect((await (await call()).final()).status).toBe(canSend ? 428 : 603);
});

test("beside, the PBX's own later requests do not carry the token", async ({ rig }) => {
  const { call, asterisk } = await openOffice(rig, 'beside');
  const seen = [];
  const lookup = createWebServer(({ headers }, response) => response.end(String(seen.push(headers)))).listen(
    0,
    '127.0.0.1',
  );
  await until('the port', () => lookup.address());
  rig.onClose(() => void lookup.close());
  await asterisk.cli(`dialplan set global LOOKUP http://127.0.0.1:${lookup.address().port}/`);
  await (await call({ called: '7001' })).final();
  expect(seen.map(Object.keys)).toEqual([['host', 'user-agent', 'accept']]);
});

test('in front, without the two globals, calls are marked and reported by SIP, and 911 takes the old trunk', async ({
  rig,
}) => {
  const settings = { spam: { 'report-code': '*77' } };
  const { call, phones, signed, gate, dial, rings, carrier, asterisk, api } = await openOffice(rig, 'in front', {
    globals: false,
    settings,
  });
  const placed = await call({ name: 'Alice', headers: { Identity: await signed() } });
  const ringing = await rings(phones[101]);
  expect(ringing.shown).toBe('[V] Alice');
  await Promise.all([ringing.answer(), placed.final()]);
  await placed.hangUp();
  await until('the last caller', async () => (await asterisk.cli('database show stirgate')).includes(CALLER));
  await (await dial(101, '*77')).final();
  expect((await api(`/api/learned/${CALLER}`)).learned.reports).toBe(1);
  expect(asterisk.program.output.split('Asterisk Ready')[1].match(/(WARNING|ERROR).*/g)).toBeNull();
  gate.program.child.kill('SIGKILL');
  await dial(101, '911');
  expect((await rings(carrier)).invite.source.address).toBe('127.0.0.2');
});
