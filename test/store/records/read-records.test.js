import { expect, test, vi } from 'vitest';
import { read } from './support.js';

const brief = ({ row, direction, caller, called, outcome, duration }) => [
  row,
  direction,
  caller,
  called,
  outcome.code,
  duration,
];

const asterisk = (source, destination, context, channel, minute, seconds, disposition, more = '') =>
  `"","${source}","${destination}","${context}","""Jo, Q"" <${source}>","${channel}","PJSIP/101-00000002","Dial","PJSIP/101,30,tT",` +
  `"2026-01-15 09:${minute}:00",${seconds ? `"2026-01-15 09:${minute}:05"` : ''},"2026-01-15 09:59:00",${seconds + 5},${seconds},"${disposition}","DOCUMENTATION"${more}\n`;

test("Asterisk's rows give one call for each channel, in order of their start, in local time", async () => {
  vi.stubEnv('TZ', 'America/New_York');
  const { layout, calls, internal, faults } = await read(
    asterisk('3035550100', '2025550199', 'from-trunk', 'PJSIP/carrier-00000001', 30, 0, 'NO ANSWER') +
      asterisk('3035550100', '2025550199', 'from-trunk', 'PJSIP/carrier-00000001', 30, 95, 'ANSWERED') +
      asterisk('3035550100', '102', 'from-queue', 'Local/102@from-queue-00000000;2', 30, 0, 'NO ANSWER') +
      asterisk('101', '102', 'default', 'PJSIP/101-00000003', 31, 9, 'ANSWERED') +
      asterisk(
        '2025550199',
        '14155550123',
        'from-internal',
        'PJSIP/desk-00000004',
        10,
        60,
        'ANSWERED',
        ',"1768487400.4",""',
      ) +
      asterisk('101', '4155550124', 'default', 'PJSIP/101-00000005', 32, 0, 'BUSY') +
      asterisk('anonymous', 's', 'ivr-1', 'PJSIP/carrier-00000006', 33, 4, 'ANSWERED', ',"1.6","","","1.6",7'),
  ).finally(vi.unstubAllEnvs);
  expect(calls.map(brief)).toEqual([
    [5, 'outbound', '+12025550199', '+14155550123', 200, 60_000],
    [1, 'inbound', '+13035550100', '+12025550199', 200, 95_000],
    [6, 'outbound', '101', '+14155550124', 486, undefined],
    [7, 'inbound', 'sip:anonymous@anonymous.invalid', 's', 200, 4000],
  ]);
  expect(calls[1]).toMatchObject({ at: Date.UTC(2026, 0, 15, 14, 30), callerName: 'Jo, Q' });
  expect([layout, internal, faults]).toEqual(['Asterisk call records', 3, []]);
});

const freeswitch = (name, source, destination, context, seconds, cause, uuid, second = '') =>
  `"${name}","${source}","${destination}","${context}","2026-01-15 09:30:00","${seconds ? '2026-01-15 09:30:04' : ''}",` +
  `"2026-01-15 09:40:00","${seconds + 4}","${seconds}","${cause}","${uuid}","${second}", "","PCMU","PCMU"\n`;

test("FreeSWITCH's rows are read without their second legs, also with a quote in a name", async () => {
  const { calls, internal, faults } = await read(
    freeswitch('Jo', '+13035550100', '1000', 'default', 70, 'NORMAL_CLEARING', 'b') +
      freeswitch('Jo "JJ" Q', '+13035550100', '1000', 'default', 70, 'NORMAL_CLEARING', 'a', 'b') +
      freeswitch('', '3035550101', '2025550142', 'public', 0, 'NO_ROUTE_DESTINATION', 'c') +
      freeswitch('Desk', '1000', '4155550123', 'default', 0, 'ORIGINATOR_CANCEL', 'd'),
  );
  expect(calls.map(brief)).toEqual([
    [2, 'inbound', '+13035550100', '1000', 200, 70_000],
    [3, 'inbound', '+13035550101', '+12025550142', 404, undefined],
    [4, 'outbound', '1000', '+14155550123', 480, undefined],
  ]);
  expect([calls[0].callerName, internal, faults]).toEqual(['Jo "JJ" Q', 1, []]);
});

const NAMED = [
  'at,caller,called,attest,spc,result,code,duration,direction,report',
  "2026-01-15T12:05:00.000Z,'+13035550100,'+12025550199,B,701K,answered,200,4000,,spam",
  '2026-01-15 12:00,(202) 555-0199,303-555-0101,,,,,,Outbound,',
  '',
].join('\n');

test.each([
  ['as exported', (text) => text],
  ['with a BOM and CRLF', (text) => `\ufeff${text.replaceAll('\n', '\r\n')}`],
  ['in UTF-16 with tabs', (text) => Buffer.from(`\ufeff${text.replaceAll(',', '\t')}`, 'utf16le')],
  ['with semicolons after a sep line', (text) => `sep=;\n${text.replaceAll(',', ';')};;;\n`],
  [
    'with titles in capitals, and no last newline',
    (text) => text.replace(/.*/, (titles) => titles.toUpperCase()).trim(),
  ],
])('named columns are read %s', async (_, saved) => {
  const { calls, faults } = await read(saved(NAMED));
  expect(calls).toMatchObject([
    { row: 2, at: Date.UTC(2026, 0, 15, 12), direction: 'outbound', caller: '+12025550199', called: '+13035550101' },
    { row: 1, caller: '+13035550100', verstat: 'TN-Validation-Passed-B', spc: '701K', duration: 4000, report: 'spam' },
  ]);
  expect(faults).toEqual([]);
});

test.each([
  ['yesterday,3035550100,2025550199', 'at is "yesterday"'],
  ['2026-02-30T12:00:00Z,3035550100,2025550199', 'at is "2026-02-30'],
  ['2026-01-15T12:00:00Z,1.30356E+10,2025550199', 'caller is "1.30356E+10"'],
  ['2026-01-15T12:00:00Z,3035550100', 'called is ""'],
  ['2026-01-15T12:00:00Z,"3035550100,2025550199', 'at is'],
  ['2026-01-15T12:00:00Z,3035550100,2025550199,,,,,-5', 'duration is "-5"'],
  ['2026-01-15T12:00:00Z,3035550100,2025550199,,,,,,,junk', 'report is "junk"; expected spam, wanted'],
  ['2062-01-15T12:00:00Z,3035550100,2025550199', 'in the future'],
])('the bad row %s is named, and the others are kept', async (row, cause) => {
  const { calls, faults } = await read(NAMED.replace('\n', `\n\n${row}\n`), { until: Date.UTC(2027, 0) });
  expect(faults).toEqual([{ row: 1, line: 3, cause: expect.stringContaining(cause) }]);
  expect(calls.map((call) => call.row)).toEqual([3, 2]);
});

test.each([
  ['', 'the file is empty'],
  ['number,note\n3035550100,a note\n', 'these are not call records'],
  ['at,caller,to\n', 'the column "called" is missing'],
  ['PK\x03\x04', 'not a text file'],
])('the file %j is refused', async (content, cause) => {
  await expect(read(content)).rejects.toThrow(cause);
});

test('a file of an unknown layout is told which columns to name', async () => {
  await expect(read('Date,From,To\n')).rejects.toThrow('name the columns in its first line: at, caller and called');
});

const named = (titles, ...rows) =>
  read(`caller,called,at,${titles}\n${rows.map((row) => `3035550100,2025550199,2026-01-15T12:00Z,${row}\n`).join('')}`);

test('answeredBy and talk are read, and a length may have a unit or be h:mm:ss', async () => {
  const { calls, faults } = await named(
    'duration,answeredBy,talk',
    '0:02:00,Person,95s',
    '74000,voicemail,',
    ',robot,',
  );
  expect(calls).toMatchObject([
    { duration: 120_000, answeredBy: 'person', talk: 95_000 },
    { duration: 74_000, answeredBy: 'voicemail', talk: undefined },
  ]);
  expect(faults).toMatchObject([{ cause: 'answeredBy is "robot"; expected person, voicemail, menu, queue' }]);
});

test('a duration in seconds is refused with the title to give it, and read under that title', async () => {
  await expect(named('duration', 95, 0, 12, 1800)).rejects.toThrow('name the column duration_s');
  expect((await named('Duration (s)', 95)).calls).toMatchObject([{ duration: 95_000 }]);
  expect((await named('duration_ms', 95)).calls).toMatchObject([{ duration: 95 }]);
  expect((await named('duration,verstat,action,rule', '95,,,')).calls).toMatchObject([{ duration: 95 }]);
});

test("a spreadsheet's dates and numbers are read where they have one meaning, and else the cause is named", async () => {
  const times = ['2026/2/3 2:10 PM', '03.02.2026 14:10', '2/3/2026 14:10', '46056.59'];
  const { calls, faults } = await read(
    `at,caller,called\n${times.map((at) => `${at},3035550100.0,305\n`).join('')}2026-02-03 14:10,4.47701E+11,305\n`,
  );
  expect(calls).toMatchObject(Array(2).fill({ at: Date.UTC(2026, 1, 3, 14, 10), caller: '+13035550100' }));
  const causes = ["a spreadsheet's date", "a spreadsheet's date", 'a spreadsheet has rounded it'];
  expect(faults).toMatchObject(causes.map((cause) => ({ cause: expect.stringContaining(cause) })));
});
