import { join } from 'node:path';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { textKey } from '../../../src/reputation/keys.js';
import { describeWithData } from '../../support/shared-data.js';
import { read, readFile } from './support.js';

afterEach(() => vi.unstubAllEnvs());

const NOON = Date.UTC(2026, 0, 15, 12);
const stamp = (seconds, from = NOON) => new Date(from + seconds * 1000).toISOString().slice(0, 19).replace('T', ' ');
const line = (...cells) => `${cells.map((cell) => `"${cell}"`).join(',')}\n`;
const answers = ({ calls }) => calls.map(({ answeredBy, talk }) => [answeredBy, talk]);

/** A row of cdr_csv. `from`, `ring` and `billsec` are seconds. */
function cdr(changes) {
  const { src = '3035550100', dst = '2025550199', context = 'from-trunk', account = '', id = '' } = changes;
  const { channel = 'PJSIP/carrier-00000001', to = '', app = 'Dial', data = '', disposition = 'ANSWERED' } = changes;
  const { from = 0, ring = 0, billsec = 60, day = NOON } = changes;
  const times = [stamp(from, day), billsec ? stamp(from + ring, day) : '', stamp(from + ring + billsec, day)];
  return line(
    account,
    src,
    dst,
    context,
    '',
    channel,
    to,
    app,
    data,
    ...times,
    ring + billsec,
    billsec,
    disposition,
    'DOCUMENTATION',
    id,
  );
}
const DESK = 'PJSIP/305-00000002';
const UNANSWERED = { to: DESK, ring: 20, billsec: 0, disposition: 'NO ANSWER' };

describeWithData('records', 'the exports of FreePBX, cdr_custom, 3CX and CUCM', (folder) => {
  test.each([
    ['freepbx-export.csv', '+12025550118', 74_000, 'voicemail', 0],
    ['asterisk-cdr-custom.csv', '+12025550118', 180_000, 'person', 180_000],
    ['3cx.csv', '305', 180_000, undefined, undefined],
    ['cucm.csv', '+12025550118', 180_000, undefined, undefined],
  ])('%s gives one inbound call, with who answered where the file tells', async (name, called, duration, ...answer) => {
    vi.stubEnv('TZ', 'America/Denver');
    const file = await readFile(join(folder, name), { isOurs: () => false });
    const at = Date.UTC(2026, 1, 3, 14, 10);
    expect(file.calls).toMatchObject([{ row: 1, at, direction: 'inbound', caller: '+16175550134', called, duration }]);
    expect([answers(file), file.internal, file.faults]).toEqual([[answer], 0, []]);
  });
});

describe("Asterisk's rows tell a person from voicemail, a menu and a queue", () => {
  const agent = 'Local/305@from-queue-0000000a';
  const queued = { app: 'Queue', to: `${agent};1`, billsec: 300 };
  const beyond = { channel: `${agent};2`, dst: '305', context: 'from-queue', from: 200 };
  test.each([
    ['voicemail', [{ app: 'VoiceMail' }], 'voicemail', 0, 60],
    ["FreePBX's mailbox after the goodbye", [{ app: 'Hangup', dst: 'vmu305' }], 'voicemail', 0, 60],
    ...['BackGround', 'WaitExten', 'Read', 'Playback'].map((app) => [app, [{ app }], 'menu', 0, 60]),
    ["FreePBX's menu", [{ app: 'Hangup', dst: 's', context: 'ivr-3' }], 'menu', 0, 60],
    ['a queue that nobody took', [{ app: 'Queue' }], 'queue', 0, 60],
    ['a queue whose agent only rang', [{ app: 'Queue', to: DESK, disposition: 'NO ANSWER' }], 'queue', 0, 60],
    ['a conference', [{ app: 'ConfBridge' }], undefined, undefined, 60],
    ['a phone that rang and answered', [{ to: DESK, ring: 6 }], 'person', 60, 60],
    ['a phone after a menu', [{ to: DESK }], 'person', undefined, 60],
    ['a phone that nobody answers after a menu', [{ to: DESK, disposition: 'NO ANSWER' }], 'menu', 0, 60],
    ['a busy phone after a menu', [{ to: DESK, disposition: 'BUSY' }], 'menu', 0, 60],
    ['a phone that nobody answers', [UNANSWERED], undefined, undefined, undefined],
    ['ringing, then voicemail', [UNANSWERED, { app: 'VoiceMail', from: 20 }], 'voicemail', 0, 60],
    [
      'a ring group after a menu',
      [{ to: DESK, billsec: 9, disposition: 'NO ANSWER' }, { to: DESK }],
      'person',
      undefined,
      60,
    ],
    [
      'a transfer',
      [
        { to: DESK, ring: 5 },
        { to: DESK, dst: '306', context: 'from-internal', from: 65, ring: 5 },
      ],
      'person',
      120,
      120,
    ],
    [
      'a person, then voicemail',
      [
        { to: DESK, ring: 5 },
        { app: 'VoiceMail', from: 65 },
      ],
      'person',
      60,
      120,
    ],
    ["a queue's agent", [{ ...beyond, to: DESK, ring: 4, billsec: 96 }, queued], 'person', 96, 300],
    ["an agent's mailbox", [queued, { ...beyond, app: 'VoiceMail' }], 'voicemail', 0, 300],
  ])('%s', async (_, rows, answeredBy, talk, duration) => {
    const file = await read(rows.map(cdr).join(''));
    expect(answers(file)).toEqual([[answeredBy, talk && talk * 1000]]);
    expect([file.calls[0].duration, file.internal]).toEqual([duration && duration * 1000, rows.length - 1]);
  });
});

describe("FreeSWITCH's rows tell a person from a machine", () => {
  const row = ({ to = '1000', uuid = 'a', bleg = '', ring = 5, billsec = 60, from = 0 }) =>
    line(
      '',
      '3035550100',
      to,
      'default',
      stamp(from),
      billsec ? stamp(from + ring) : '',
      stamp(from + ring + billsec),
      ring + billsec,
      billsec,
      'NORMAL_CLEARING',
      uuid,
      bleg,
      '',
    );
  test.each([
    ['a bridged leg', [{ bleg: 'b' }], 'person', 60_000],
    ['no bridged leg', [{}], undefined, 0],
    ['a menu by its name', [{ to: 'main_ivr' }], 'menu', 0],
    ['a bridge after a menu', [{ bleg: 'b', ring: 0 }], 'person', undefined],
    [
      'the same with both legs',
      [
        { uuid: 'b', from: 15, billsec: 40 },
        { bleg: 'b', ring: 0 },
      ],
      'person',
      40_000,
    ],
    ['a second leg that only rang', [{ uuid: 'b', billsec: 0 }, { bleg: 'b' }], undefined, 0],
    ['loopback voicemail', [{ bleg: 'b' }, { to: 'voicemail', uuid: 'c', from: 6, ring: 0 }], 'voicemail', 0],
  ])('%s', async (_, rows, ...answer) => {
    expect(answers(await read(rows.map(row).join('')))).toEqual([answer]);
  });
});

describe('the called number is read from what the row has', () => {
  const out = { src: '305', context: 'from-internal', to: 'PJSIP/carrier-00000002', ring: 5 };
  test.each([
    [{ dst: '913035550142', data: 'PJSIP/13035550142@carrier,300,T' }, 'US', '+13035550142'],
    [{ dst: '95550142', data: 'SIP/carrier/3035550142|60' }, 'US', '+13035550142'],
    [{ dst: 's', data: 'PJSIP/carrier/sip:+13035550142@192.0.2.1' }, 'US', '+13035550142'],
    [{ dst: '913035550142', data: 'PJSIP/7700113035550142@carrier' }, 'US', '+13035550142'],
    [{ dst: '913035550142' }, 'US', '+13035550142'],
    [{ dst: '93035550142' }, 'US', '+13035550142'],
    [{ dst: '9175550142' }, 'US', '+19175550142'],
    [{ dst: '9011442079460123' }, 'US', '+442079460123'],
    [{ dst: '902079460123' }, 'GB', '+442079460123'],
    [{ dst: '02079460123' }, 'GB', '+442079460123'],
    [{ dst: '913035550142', data: 'PJSIP/13035550142@carrier' }, undefined, '13035550142'],
  ])('outbound %j in %s', async (row, country, called) => {
    const { calls } = await read(cdr({ ...out, ...row }), { country });
    expect(calls).toMatchObject([{ direction: 'outbound', called, duration: 60_000, answeredBy: undefined }]);
  });

  test.each([
    ['the account code', [{ account: '2025550199' }]],
    ["the trunk's name", [{ channel: 'PJSIP/2025550199-00000001' }]],
    ['another row of the call', [{}, { dst: '2025550199', from: 60 }]],
  ])("a menu's row takes it from %s", async (_, rows) => {
    const { calls } = await read(rows.map((row) => cdr({ dst: 's', context: 'ivr-1', ...row })).join(''));
    expect(calls).toMatchObject([{ direction: 'inbound', called: '+12025550199' }]);
  });

  test("FreePBX's newest-first export gives the DID, and the start of the call's first row", async () => {
    const id = `${NOON / 1000}.7`;
    const { calls } = await read(
      'calldate,src,dst,dcontext,channel,dstchannel,lastapp,duration,billsec,disposition,uniqueid,did\n' +
        `${stamp(20)},3035550100,vmu305,ext-local,DAHDI/1-1,,VoiceMail,30,30,ANSWERED,${id},\n` +
        `${stamp(0)},3035550100,305,from-internal,DAHDI/1-1,${DESK},Dial,20,0,NO ANSWER,${id},2025550199\n`,
    );
    expect(calls).toMatchObject([{ at: NOON, direction: 'inbound', called: '+12025550199', answeredBy: 'voicemail' }]);
  });
});

describe("Asterisk's unique id tells the offset of its times", () => {
  const HOUR = 3600;
  const CHANGE = Date.UTC(2026, 10, 1, 6);
  test.each([
    ['in GMT', [0, 0]],
    ['in local time, across the end of daylight saving', [-4 * HOUR, -5 * HOUR]],
    ["in another zone's time", [5.75 * HOUR, 5.75 * HOUR]],
  ])('%s', async (_, offsets) => {
    vi.stubEnv('TZ', 'America/New_York');
    const starts = [CHANGE - 1_800_000, CHANGE + 1_800_000];
    const rows = starts.flatMap((day, index) =>
      [0, 1000].map((later) => cdr({ day, from: offsets[index] + later, id: `pbx-${day / 1000}.${index}` })),
    );
    expect((await read(rows.join(''))).calls.map(({ at }) => at)).toEqual(starts);
  });

  test('after a spreadsheet has rounded the id and dropped the seconds', async () => {
    vi.stubEnv('TZ', 'America/New_York');
    const row = cdr({ id: NOON / 1000 + 40 }).replaceAll(':00"', '"');
    expect((await read(row)).calls).toMatchObject([{ at: NOON }]);
  });

  test('without one they are local, and a number in the user field joins no rows', async () => {
    vi.stubEnv('TZ', 'America/New_York');
    const { calls } = await read(cdr({ channel: 'DAHDI/1-1', id: '3035550100' }).repeat(2));
    expect(calls).toMatchObject(Array(2).fill({ at: NOON + 5 * HOUR * 1000 }));
  });
});

test("a file's key goes by local time and the destination as written, which stored bookmarks rely on", async () => {
  vi.stubEnv('TZ', 'America/New_York');
  const out = { src: '305', context: 'from-internal', data: 'PJSIP/3035550142@carrier', id: `${NOON / 1000}.1` };
  const { calls } = await read(cdr({ ...out, dst: 's' }) + cdr({ ...out, dst: '95550142', channel: DESK }));
  const file = textKey(`${NOON + 5 * 3_600_000} 305 95550142`);
  expect(calls).toMatchObject([1, 2].map((row) => ({ row, file, at: NOON, called: '+13035550142' })));
});

test('a call has the number of its first row with an outside destination, which stored bookmarks rely on', async () => {
  const out = { src: '305', context: 'from-internal', data: 'PJSIP/3035550142@carrier' };
  const { calls } = await read(cdr({ ...out, dst: '306' }) + cdr({ ...out, dst: '3035550142' }));
  expect(calls).toMatchObject([{ row: 2, called: '+13035550142' }]);
});

test("3CX's types tell who answered, and its extensions the direction", async () => {
  const row = (from, to, types, answered = '2026/01/15 12:00:05') =>
    `Call 7,0A_1,${answered && '00:01:00'},2026/01/15 12:00:00,${answered},2026/01/15 12:01:05,TerminatedBySrc,${from},${to},,,,,,,,,,,,${types}\n`;
  const file = await read(
    ['Extension,', 'Ivr,Extension', 'Extension,VMail', 'Ivr,', 'Ivr,Queue']
      .map((types) => row('3035550100', 'Ext.800', `Line,${types}`))
      .join('') +
      row('Ext.305', '3035550142', 'Extension,Line,', '') +
      row('Ext.305', 'Ext.306', 'Extension,Extension,'),
  );
  expect(answers(file).slice(0, 5)).toEqual([
    ['person', 60_000],
    ['person', undefined],
    ['voicemail', 0],
    ['menu', 0],
    ['queue', 0],
  ]);
  expect(file.calls.slice(5)).toMatchObject([
    { direction: 'outbound', called: '+13035550142', outcome: { code: 480 } },
  ]);
});

test("CUCM's devices tell who answered, and the rows of a transfer are one call", async () => {
  const at = NOON / 1000;
  const file = await read(
    'globalCallID_callId,dateTimeOrigination,callingPartyNumber,originalCalledPartyNumber,finalCalledPartyNumber,dateTimeConnect,duration,destDeviceName,destCause_value\n' +
      `1,${at},3035550100,305,305,${at + 5},60,SEP00005E005301,16\n` +
      `1,${at + 65},3035550100,306,306,${at + 70},30,CSFJO,16\n` +
      `2,${at + 100},3035550101,305,8000,${at + 120},30,CiscoUM1-VI1,16\n` +
      `3,${at + 200},305,913035550142,913035550142,0,0,carrier,17\n` +
      `4,${at + 300},305,,,0,0,,0\n`,
  );
  expect(file.calls).toMatchObject([
    { answeredBy: 'person', talk: 90_000, duration: 90_000 },
    { answeredBy: 'voicemail' },
    { direction: 'outbound', called: '+13035550142', outcome: { code: 486 } },
  ]);
  expect([file.internal, file.faults]).toEqual([2, []]);
});

describe("a PBX's file that a spreadsheet has saved has the cause named", () => {
  test.each([
    [cdr({ src: '4.47701E+11' }), 'its caller is "4.47701E+11", as a spreadsheet has rounded it'],
    ...['1/2/2026 12:00', '46037.5', '15-Jan-26 12:00', 'Jan 15, 2026 12:00'].map((date) => [
      cdr({}).replaceAll(/2026-01-15 [\d:]+/g, date),
      `its start is "${date}", a spreadsheet's date`,
    ]),
  ])('case %#', async (row, cause) => {
    expect(await read(row)).toMatchObject({ calls: [], faults: [{ cause: expect.stringContaining(cause) }] });
  });
});
