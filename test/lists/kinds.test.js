import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { csvFormat } from '../../src/cli/calls/format.js';
import { EntryReader } from '../../src/lists/entry.js';
import { scanList } from '../../src/lists/read.js';
import { listOf, utf16 } from '../policy/support.js';
import { describeWithData } from '../support/shared-data.js';

const NUMBERS = ['+13125550110', '+13125550111', '+13125550112'];
const [A, B, C] = NUMBERS;
const OURS = '+13125550199';

const call = (caller, index) => ({
  ...{ id: 17_672_256_000_000 + index, at: 1_767_225_600_000, trunk: 'carrier', callId: `${4_000_000_000 + index}` },
  ...{ caller, callerName: '3125550177', called: OURS, status: 'no-identity', action: 'annotate', code: 200 },
});
const CALLERS = ['sip:anonymous@anonymous.invalid', A, '0000000000', B, 'sip:192.0.2.1', '', C, A];
const callLog = csvFormat.head + csvFormat.page(CALLERS.map(call));

/** Cells are parted by `¦`. */
const TABLES = {
  'call records': {
    text: `Date¦Source¦Destination Number¦Duration
2026-01-15 09:30¦anonymous¦${OURS}¦0
2026-01-15 09:31¦3125550110¦${OURS}¦12
2026-01-15 09:32¦3125550111¦${OURS}¦1,5
2026-01-15 09:33¦3125550112¦${OURS}¦7`,
    columns: ['Source'],
    skipped: 1,
  },
  "FreePBX's call records": {
    text: `calldate¦clid¦src¦dst¦uniqueid¦did
${NUMBERS.map((number) => `2026-01-15 09:30:00¦"Zoë" <${number}>¦${number}¦600¦1767225600.12¦${OURS}`).join('\n')}`,
    columns: ['src'],
  },
  "FreeSWITCH's call records": {
    text: `caller_id_name¦caller_id_number¦destination_number
${NUMBERS.map((number) => `3125550177¦${number}¦${OURS}`).join('\n')}`,
    columns: ['caller_id_number'],
  },
  'our own call log': {
    text: callLog.trimEnd().replaceAll(',', '¦').replaceAll('\r', ''),
    columns: ['caller'],
    skipped: 4,
  },
  'a number and a mobile': {
    text: `Name¦Number¦Mobile\nZoë¦312-555-0110¦312-555-0111\nDoe, Al¦¦312-555-0112`,
    columns: ['Number', 'Mobile'],
  },
  'home and work': { text: `Name¦Home¦Work\nZoë¦${A}¦${B}\nAl¦${C}¦`, columns: ['Home', 'Work'] },
  "Google's contacts": {
    text: `First Name¦Notes¦E-mail 1 - Value¦Phone 1 - Label¦Phone 1 - Value¦Phone 2 - Label¦Phone 2 - Value
${'Bo¦born May 1, 1980¦bo@example.com¦Mobile¦¦¦\n'.repeat(120)}Voicemail¦¦¦Mobile¦*86¦¦
Zoë¦"Z"; once 312-555-0177¦¦Mobile¦+1 312-555-0110 ::: (312) 555-0111¦Work¦+1 312-555-0112`,
    columns: ['Phone 1 - Value', 'Phone 2 - Value'],
    skipped: 121,
  },
  "Outlook's contacts": {
    text: `First Name¦Company¦Home Postal Code¦Business Fax¦Business Phone¦Mobile Phone¦Account¦Birthday
Bo¦¦60601-1234¦¦¦¦70000001¦0/0/00
Zoë¦Acme, Inc.¦60601-1235¦(312) 555-0110¦(312) 555-0111 x 204¦¦70000002¦1/15/1980
Al¦¦¦¦¦(312) 555-0112¦¦0/0/00`,
    columns: ['Business Fax', 'Business Phone', 'Mobile Phone'],
    skipped: 1,
  },
  "FreePBX's block list": {
    text: `number¦description\nblocked¦1\n3125550110¦Zoë\n3125550111¦\n3125550112¦1\ndest¦ext-local,${OURS},1`,
    columns: ['number'],
    skipped: 2,
  },
  extensions: {
    text: 'name¦phone¦rate\nZoë¦312-555-0110 x12¦1,5\nAl¦312-555-0111 ext. 4¦2,5\nBo¦3125550112x7¦3,5',
    columns: ['phone'],
  },
  'complaints without a number': {
    text: `Company_Phone_Number¦Created_Date¦Consumer_Area_Code¦Subject
¦2026-01-15 09:30:00¦312¦Other\n${NUMBERS.map((number) => `${number.slice(2)}¦2026-01-15 09:31:00¦312¦Debt, loans`).join('\n')}`,
    columns: ['Company_Phone_Number'],
    skipped: 1,
  },
};

const TEXTS = {
  'a numbered list': { text: '1. 312-555-0110\n2) 312-555-0111 Zoë\n10. Al: 312-555-0112' },
  'a list numbered without dots': { text: '1 312-555-0110\n2 312-555-0111\n3 312-555-0112' },
  bullets: { text: '- 312-555-0110\n* 312-555-0111\n- Zoë 312-555-0112' },
  'names first': {
    text: 'Zoë 312-555-0110 x3\nRoute 66: 312 555 0111\nSurveys\n"Al" <+13125550112>',
    skipped: 1,
  },
  "Asterisk's database": {
    text: `pbx*CLI> database show blacklist
/blacklist/+13125550110                           : Zoë, "the 5th
/blacklist/3125550111                             : called ${OURS}
/blacklist/13125550112                            : 1
/blacklist/blocked                                : 1
/blacklist/dest                                   : ext-local,${OURS},1
5 results found.`,
    skipped: 2,
  },
  vCards: {
    text: `BEGIN:VCARD\nVERSION:2.1\nNOTE;ENCODING=QUOTED-PRINTABLE:Zo=C3=AB=\nTEL:${OURS}\nTEL;CELL;PREF:312-555-0110,,12#
TEL:*86\nEND:VCARD\n\nBEGIN:VCARD\nVERSION:3.0\nFN:Zoë\nNOTE:once\n TEL:${OURS}\nitem1.TEL;type=CELL:+1 (312) 5\n 55-0111
END:VCARD\nBEGIN:VCARD\nVERSION:3.0\nFN:${OURS}\nEND:VCARD
begin:vcard\nVERSION:4.0\ntel;VALUE=uri;TYPE="voice,x:y":tel:+1-312-555-0112;ext=5\nend:vcard`,
    skipped: 1,
  },
};

const ENCODINGS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a BOM': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16': utf16,
  'big-endian UTF-16': (text) => utf16(text).swap16(),
  'UTF-16 without a BOM': (text) => Buffer.from(text, 'utf16le'),
  'Windows-1252': (text) => Buffer.from(text, 'latin1'),
};

function* separated(text) {
  for (const delimiter of [',', ';', '\t', '|']) {
    for (const always of [false, true]) {
      const quote = (cell) =>
        always || cell.includes(delimiter) || cell.includes('"') ? `"${cell.replaceAll('"', '""')}"` : cell;
      yield text.replace(/.+/g, (line) => line.split('¦').map(quote).join(delimiter));
    }
  }
}

async function read(bytes) {
  const found = { numbers: new Set(), skipped: 0, bad: [] };
  const format = await scanList({ file: 'list', bytes }, new EntryReader('US'), (reading) => {
    if (reading.kind === 'skipped') found.skipped++;
    else if (reading.kind === 'bad') found.bad.push(reading.line);
    else for (const { digits, uri } of reading.entries) found.numbers.add(uri ?? `+${digits}`);
  });
  const names = (columns) => columns.map(({ name }) => name);
  return {
    ...found,
    numbers: [...found.numbers].sort(),
    columns: names(format.columns),
    leftOut: names(format.leftOut),
  };
}

describe('in every encoding, separator and line end, the same entries come from', () => {
  test.each(Object.entries({ ...TABLES, ...TEXTS }))(
    '%s',
    async (_, { text, columns = [], skipped = 0 }) => {
      const expected = { numbers: NUMBERS, columns, skipped, bad: [], leftOut: [] };
      for (const form of columns.length > 0 ? separated(text) : [text]) {
        for (const [encoding, encode] of Object.entries(ENCODINGS)) {
          for (const saved of [form, ...['\n', '\r\n', '\r'].map((end) => `${form}\n`.replaceAll('\n', end))]) {
            expect(await read(encode(saved)), `${encoding}: ${JSON.stringify(saved.slice(0, 120))}`).toEqual(expected);
          }
        }
      }
    },
    30_000,
  );
});

test.each([
  [`Phone,Mobile\n${`${A},\n`.repeat(300)}${A},${B}\n`, [A, B], 0],
  [`Number,Name,Phone\n100,Jo,${A}\n101,Al,${B}\n`, [A, B], 0],
  [`Number,Mobile\n${A},yes\n${B},1\n`, [A, B], 0],
  [`Name,Contact,Fax\nJo,${A},\n`, [A], 0],
  [`caller,number\n${OURS},${A}\n`, [A], 0],
  [`Destination Number,Source\n${A},CRM\n`, [A], 0],
  [`Source,Destination\nanonymous,${OURS}\n`, [], 1],
  [`ID,Name,Mobile\n70000001,Jo,\n`, [], 1],
  ['Account number,Phone\n7000000001,\n7000000002,\n', [], 2],
  ['id,phone\n1,\n2,\n', [], 2],
  [`Phone,Added\nunknown,1767225600\nn/a,1767225601\n${A},1767225602\n`, [A], 2],
  [`Blocked\nname,phone\nJo,\nAl,${A}\n`, [A], 1],
  [`blocked,1\n${A},x\ndest,ext-local,${OURS},1\n`, [A], 2],
  [`Account number,Contact\n70000001,${A}\n`, [A], 0],
  [`Mobile\n20260115,${A}\n`, [A], 0],
  ['1 312 555 0110\n7 495 123 4567\n44 20 7946 0000\n', [A, '+442079460000', '+74951234567'], 0],
  ['312. 555. 0110\n', [A], 0],
  ['0 results found.\n', [], 0],
])('the header and the rows together say what is an entry (%#)', async (text, numbers, skipped) => {
  expect(await read(Buffer.from(text))).toMatchObject({ numbers, skipped, bad: [] });
});

test('bad rows are values, also the first, and the rows after them are read', async () => {
  const bytes = Buffer.from(`312-555-O1OO\n${A}\n1.31256E+10\nnobody\n${B}\n`);
  expect(await read(bytes)).toMatchObject({ numbers: [A, B], bad: [1, 3], skipped: 1 });
});

test('a column of numbers that is left out for no sure reason draws a warning, and so does an empty result', async () => {
  expect((await listOf(`Number,Spouse\n${A},${B}\n`)).warnings).toMatchObject([
    { line: 1, message: expect.stringContaining('column 2, "Spouse", are not read') },
  ]);
  expect((await listOf('name,phone\nJo,\n')).warnings).toMatchObject([
    { line: 2, message: 'no row of this list holds a number' },
  ]);
});

test('a line in Windows-1252 does not garble the UTF-8 around it', async () => {
  const bytes = Buffer.concat([
    Buffer.from('\ufeff312\u2011555\u20110110\n'),
    Buffer.from('312\x96555\x960111\n', 'latin1'),
  ]);
  expect(await read(bytes)).toMatchObject({ numbers: [A, B], bad: [] });
});

describeWithData('lists', 'lists in the layouts of real exports', (folder) => {
  test.each([
    ['asterisk.txt', 2],
    ['cdr-destination-number.csv', 1],
    ['contacts.vcf', 2],
    ['ext.csv', 2],
    ['ftc-blank-number.csv', 2],
    ['google-no-phone.csv', 1],
    ['google-triple-colon.csv', 3],
    ['name-first.txt', 3],
    ['number-and-mobile.csv', 4],
    ['numbered.txt', 2],
    ['outlook.csv', 3],
  ])('%s', async (name, count) => {
    const numbers = Array.from({ length: count }, (_, index) => `+1202555010${index + 1}`);
    expect(await read(readFileSync(`${folder}/${name}`))).toMatchObject({ numbers, bad: [], leftOut: [] });
  });
});
