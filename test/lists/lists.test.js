import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { canonicalNumber } from '../../src/identity/parties/numbers.js';
import { EntryReader } from '../../src/lists/entry.js';
import { NumberSet } from '../../src/lists/number-set.js';
import { plainCells } from '../../src/lists/rows.js';
import { listOf, utf16 } from '../policy/support.js';

const [ONE, TWO] = ['+12025550100', '+13105550101'];
const CSV = `name,number\nZoë,${ONE}\n"Doe, Jo",${TWO}\n`;

describe('a list reads the same', () => {
  test.each([
    ['as plain text', `${ONE}\n${TWO}\n`],
    ['without a last line end', `${ONE}\n${TWO}`],
    ['with CRLF', `${ONE}\r\n${TWO}\r\n`],
    ['with CR', `${ONE}\r${TWO}\r`],
    ['with commas', CSV],
    ['with semicolons', `name;number;rate\nDoe, Jo;${ONE};1,5\nAl;${TWO};2\n`],
    ['with tabs', `name\tnumber\n\t${ONE}\n"Doe, Jo"\t${TWO}\n`],
    ["with Excel's sep= line", `sep=;\nname;number\nJo;${ONE}\nAl;${TWO}\n`],
    ['with every cell quoted', `"number","note"\n"${ONE}","a ""big"" one"\n"${TWO}",""\n`],
    ['with spaces after the commas', `name, number\n"Doe, Jo", "${ONE}"\nAl, ${TWO}\n`],
    ['with a title above the header', `Blocked callers 2026-01-15 09:30\n\n${CSV}`],
    ['with a padded title', `2026 block list,,\n,,\nid,name,phone\n1,Jo,${ONE}\n2,Al,${TWO}\n`],
    ['without a header, in the third column', `1,Jo,${ONE},2026-01-15\n2,Al,${TWO},15.01.2026\n`],
    ['beside other long numbers, by its header', `Account number,Phone\n70000001,${ONE}\n70000002,${TWO}\n`],
    ['beside dates written as numbers', `20260115,${ONE}\n20260116,${TWO}\n`],
    ['with a header that begins with #', `#,name,phone\n1,Jo,${ONE}\n2,Al,${TWO}\n`],
    ['with comments and empty rows', `# a "list\n\n${ONE} # Jo\n  \n// 2025550177\n# 2025550177\n${TWO}\n,,\n`],
    ['with notes after a space', `${ONE} Jo's dentist\n(310) 555-0101 - solar panels\n`],
    ['with a line break in a note', `number,note\n${ONE},"first\nsecond"\n${TWO},x\n`],
    ['with an inch mark in a note', `${ONE},sells 5" pipes\n${TWO},and 7" ones\n`],
    ['as two exports joined', `\ufeffname,number\nJo,${ONE}\n\ufeffname,number\nAl,${TWO}\n`],
    ['with a BOM', `\ufeff${ONE}\n${TWO}\n`],
    ['as UTF-16', utf16(CSV)],
    ['as big-endian UTF-16', utf16(CSV).swap16()],
    ['as UTF-16 without a BOM', Buffer.from(CSV, 'utf16le')],
    ['as Windows-1252', Buffer.from('name;number\nZo\xeb;202\xa0555\xa00100\nAl;310\x96555\x960101\n', 'latin1')],
    ['with brackets and dots', '(202) 555-0100\n310.555.0101\n'],
    ['with spaces and a leading 1', '+1 202 555 0100\n1-310-555-0101\n'],
    ['with an exit code and a URI', '011 1 202 555 0100\ntel:+1-310-555-0101\n'],
    ['as a phone copies it', '\u202a+1 (202) 555\u20110100\u202c\n＋１３１０５５５０１０１\n'],
    ['guarded against a spreadsheet', `'${ONE}\n="${TWO}"\n`],
    ['formatted by a spreadsheet', '12025550100.0\n"13,105,550,101"\n'],
    ['with a count above the header', `Exported,2026-01-15T09:30:00Z\nTotal,2\n${CSV}`],
    ['with an open quote in a comment', `${ONE}\n# he said, "go away\n${TWO}\n`],
    ['with a DOS end-of-file mark', `${ONE}\r\n${TWO}\r\n\x1a`],
    ['with quoted rows of unequal length', `"${ONE}"\n"${TWO}","a, b",""\n`],
    ['beside its country code', `Country code,Number\n1,202 555 0100\n+1,${TWO}\n`],
    ['with a title that names numbers', `Blocked phone numbers\nNr,name\n${ONE},Jo\n${TWO},Al\n`],
    ['with a rule under the header', `name|number\n----+-----\nJo|${ONE}\nAl|${TWO}\n`],
    ['with a number twice', `${ONE}\n${TWO}\n202-555-0100\n`],
  ])('%s', async (_, content) => {
    const { numbers, entries, warnings } = await listOf(content);
    expect([numbers.has(ONE), numbers.has(TWO), numbers.has('+12025550177'), entries]).toEqual([true, true, false, 2]);
    expect(warnings).toEqual([]);
  });
});

describe('a list is refused with its line', () => {
  test.each([
    [`${ONE}\n1.20255E+10\n`, /list.csv:2: "1.20255E\+10" is what a spreadsheet has left/],
    ['1.20255E+10\n', /:1: .*spreadsheet/],
    [`name;number\nJo;1,20255E+10\n`, /:2: .*spreadsheet/],
    [`${ONE}\n-856\n`, /:2: .*spreadsheet/],
    [`-856\n${ONE}\n`, /:1: .*spreadsheet/],
    [`${ONE}\n#NAME?\n`, /:2: .*spreadsheet/],
    [`${ONE}\n202-555-O1OO\n`, /:2: "202-555-O1OO" is not a number/],
    [`202-555-O1OO\n${ONE}\n`, /:1: "202-555-O1OO" is not a number/],
    [`1-800-FLOWERS\n${ONE}\n`, /:1: "1-800-FLOWERS" is not a number/],
    [`${ONE}\n2026-01-15\n`, /:2: .* is not a number/],
    [`${ONE}\n2025550100-2025550199\n`, /:2: .* too long/],
    [`${ONE}\n*\n`, /:2: "\*" would match every number/],
    [`${ONE},${TWO}\n`, /:1: columns 1 and 2 could each hold the numbers/],
    [`${`${ONE}\n`.repeat(300)}${ONE},${TWO}\n`, /:301: .* is a second number/],
    [`name,number\nJo,${ONE}\n#1 Pizza,${TWO}\n`, /:3: this could be a comment or an entry/],
    [`${ONE},x\n${ONE},"open\n${TWO},x\n`, /:2: a quote opens here/],
    [`${ONE},"open\n${TWO},x\n${ONE},shut"\n`, /:1: a quote opens here and takes in the numbers/],
    [`#1,${ONE}\n2,${TWO}\n`, /:1: this could be a comment or an entry/],
    [`date,number\n########,${ONE}\n`, /:2: this could be a comment or an entry/],
    ...['1900xxxxxxx', '_1900NXXXXXX', '*5550100', '1900%'].map((mask) => [`${mask}\n${ONE}\n`, /:1: .* not a number/]),
    ['Country code,Number\n44,2079460000\n', /:2: "2079460000" would be read as \+12079460000; begin it with \+44/],
    ['prefix\n1900\n', /:2: "1900" stands under "prefix"; end it with \*/],
    [`${`${ONE},\n`.repeat(300)}${ONE},${TWO}\n`, /:301: .* is a second number/],
    [`name,number\nJo,2025550100\nAl,3105550101\nTotal,5131100201\n`, /:4: this looks like a row of totals/],
    [`Calls to 202-555-0177\n${ONE}\n`, /:1: .* if the line is a title, begin it with #/],
    [`Account 2025550177\nnumber\n${ONE}\n`, /:1: .* if the line is a title/],
    [`Account 2025550177\nname,nr\nJo,${ONE}\n`, /:1: .* if the line is a title/],
    [`${ONE}\nRoute 66 202-555-0177\n`, /:2: .* put a colon before the number/],
    [`${ONE}\nJo 202-555-0177 or 202-555-0178\n`, /:2: .* is not a number/],
    [`${ONE}\nJo 202-555-O177\n`, /:2: .* is not a number/],
    [`${ONE}\n2025550x00\n`, /:2: .* is not a number/],
    [`${ONE}\njo@example.com\n`, /:2: .* is not a number/],
    [`name,number\nJo,${ONE}\nDoe, Al,${TWO}\n`, /:3: .* stands in column 3, and the numbers are in column 2/],
    [`name,number\nJo,${ONE}\n${TWO}\n`, /:3: .* stands in column 1/],
    [`name,number\nJo,${ONE}\nBo,${ONE}\nAl;${TWO}\n`, /:4: .* stands in column 1/],
    [`name,number\nJo,${ONE}\n${TWO},\n`, /:3: .* stands in column 1/],
    [`name,number\nJo,${ONE}\nAl,########\n`, /:3: .* is not a number/],
    [`Name,Phone 1 - Value\nJo,${ONE} ::: 310-555-O1O1\n`, /:2: "310-555-O1O1" is not a number/],
    [`Phone,Reporter phone\n${ONE},${TWO}\n`, /:1: columns 1 and 2 could each/],
    [`src,dst\n101,${ONE}\n102,${TWO}\n`, /:1: columns 1 and 2 could each/],
    [`src,dst\n${ONE},${TWO}\ndst,src\n${TWO},${ONE}\n`, /:3: this header differs from the first/],
    [`/blacklist/${ONE} : 1\n/cidname/${TWO} : Jo\n`, /:2: "\/cidname" is a second family/],
    ['/blacklist/_1900X. : 1\n', /:1: "_1900X." is not a number/],
    ['BEGIN:VCARD\nTEL:+1202555\n', /:1: this card has no END:VCARD/],
    ['BEGIN:VCARD\nTEL:202-555-O1OO\nEND:VCARD\n', /:2: "202-555-O1OO" is not a number/],
    [`BEGIN:VCARD\nTEL ${ONE}\nEND:VCARD\n`, /:2: .* is no vCard line/],
    [`BEGIN:VCARD\nEND:VCARD\n${ONE}\n`, /:3: .* stands outside any card/],
    ['id,name\n1,Jo\n2,Al\n', /:1: no column holds telephone numbers/],
    ['ann\nbob\ncy\ndee\n', /:4: the lines down to here hold no number/],
    [Buffer.from('PK\x03\x04\x14\0\0\0', 'latin1'), /not a text file; save it as CSV/],
    ['9'.repeat(100_000), /a line is longer than 64 KB/],
  ])('case %#', async (content, message) => {
    await expect(listOf(content)).rejects.toThrow(message);
  });
});

test('a list may hold extensions', async () => {
  expect((await listOf('name,extension\nJo,7001\n')).numbers.has('7001')).toBe(true);
  expect((await listOf('id,number\n1,7001\n')).numbers.has('7001')).toBe(true);
});

test('headings are reported, and so are numbers that cannot be completed', async () => {
  const list = await listOf(`Blocked\n\nname,number\nJo,${ONE}\nAl,555-0100\nBo,555-0101\n`);
  expect(list.headingLines).toEqual([1, 3]);
  expect(list.warnings).toMatchObject([
    { line: 5, message: expect.stringContaining('this number (and 1 more) cannot') },
  ]);
  expect((await listOf('(202) 555-0100\n', '')).warnings[0].message).toContain('"country" is not set');
});

test.each(['+1900', '+1 202 555 010', '+1 202 555 01000', '+44 020 7946 0000', '+0202 555 0100'])(
  '%s, which no caller has, draws a warning',
  async (entry) => {
    const { warnings } = await listOf(`${ONE}\n+44 20 7946 0000\n+39 02 1234 5678\n${entry}\n`);
    expect(warnings).toMatchObject([{ line: 4, message: expect.stringMatching(/^this number is no whole E.164/) }]);
  },
);

test('the short way through a quoted row agrees with the CSV parser', () => {
  let taken = 0;
  fc.assert(
    fc.property(
      fc.stringMatching(/^("[a,;]{0,2}"|[a", ;\t]){1,6}$/),
      fc.constantFrom(',', ';', '\t'),
      (line, delimiter) => {
        const cells = plainCells(line, delimiter);
        if (!cells) return;
        taken++;
        const [parsed = ['']] = parse(`${line}\n`, { delimiter, relax_quotes: true, ltrim: delimiter !== '\t' });
        expect(cells.map((cell) => cell.trim())).toEqual(parsed.map((cell) => cell.trim()));
      },
    ),
    { seed: 5, numRuns: 2000 },
  );
  expect(taken).toBeGreaterThan(300);
  expect(plainCells('"1", "a ""b"", c",', ',')).toEqual(['1', 'a "b", c', '']);
});

test('lines are counted rightly across pieces, with CRLF and cells of several lines', async () => {
  const rows = Array.from(
    { length: 3000 },
    (_, index) => `+1202555${1000 + index},"é\r\nb${'c'.repeat(index % 7)}"\r\n`,
  );
  expect((await listOf(rows.join(''))).entries).toBe(3000);
  await expect(listOf(utf16(`${rows.join('')}2o2,x\r\n`))).rejects.toThrow(/:6001: "2o2"/);
});

test.each([
  ['US', '+1 900*', '+19005550100', '+12025550100'],
  ['US', '900*', '+19005550100', '+900555010000'],
  ['US', '1-900-*', '+19005550100', '+12025550100'],
  ['US', '011 44*', '+442079460000', '+14425550100'],
  ['US', '1900* premium rate', '+19005550100', '+12025550100'],
  ['US', 'sip:al@example.com:5060', 'sip:al@example.com', 'sip:bob@example.com'],
  ['US', '70*', '7001', '7101'],
  ['US', '0042', '0042', '42'],
  ['US', '442079460000', '+442079460000', '+4420794600001'],
  ['US', '656 234 5678', '+16562345678', '+6562345678'],
  ['US', 'sip:Alice@example.com', 'sip:alice@example.com', 'sip:bob@example.com'],
  ['GB', '020 7946*', '+442079460000', '+20794600000'],
  ['GB', '0033*', '+33199001234', '+443399001234'],
  ['GB', '020 7946 0000', '+442079460000', '+442079460001'],
  ['GB', '+44 (0)20 7946 0000', '+442079460000', '+4402079460000'],
  ['IT', '02 1234*', '+390212345678', '+39212345678'],
  ['', '12025550100', '+12025550100', '+2025550100'],
  ['', '1202*', '12025550100', '2025550100'],
])('in "%s", %s matches %s and not %s', async (country, entry, yes, no) => {
  const { numbers } = await listOf(`${entry}\n`, country);
  expect([numbers.has(yes), numbers.has(no)]).toEqual([true, false]);
});

test.each(['US', 'GB', 'DE', 'FR', 'IT', 'AU', 'BR'])(
  'in %s an entry matches a caller who sends the same digits',
  (country) => {
    const reader = new EntryReader(country);
    const heads = fc.constantFrom('0207', '0301', '0612', '2025', '1202', '4420', '4930', '0044', '0114', '1198');
    fc.assert(
      fc.property(heads, fc.stringMatching(/^\d{3,10}$/), (head, tail) => {
        const numbers = new NumberSet();
        numbers.add(reader.read(head + tail));
        expect(numbers.has(canonicalNumber(head + tail, country))).toBe(true);
      }),
      { seed: 5, numRuns: 500 },
    );
  },
);

test('a NumberSet agrees with a plain search', () => {
  const digits = fc.stringMatching(/^[01]{1,18}$/);
  const prefixes = fc.array(fc.stringMatching(/^[01]{4,14}$/), { maxLength: 4 });
  fc.assert(
    fc.property(
      fc.array(digits, { maxLength: 900, size: 'max' }),
      prefixes,
      fc.array(digits),
      (numbers, starts, asked) => {
        const set = new NumberSet();
        for (const each of numbers) set.add({ kind: 'number', digits: each });
        for (const each of starts) set.add({ kind: 'prefix', digits: each, local: each });
        const expected = (each) => numbers.includes(each) || starts.some((start) => each.startsWith(start));
        const wrong = [...numbers, ...asked].filter((each) => set.has(`+${each}`) !== expected(each));
        expect([wrong, set.size]).toEqual([[], new Set(numbers).size + new Set(starts).size]);
      },
    ),
    { seed: 5, numRuns: 30 },
  );
});

test.each([
  [`Name,Number,Mobile\nJo,${ONE},310-555-0111 / 310-555-0112\nAl,${TWO},\n`, /310-555-0111 \/ 310-555-0112/],
  [`Name,Number,Mobile\nJo,${ONE},1.31056E+10\nAl,${TWO},\n`, /spreadsheet/],
  [`Name,Number,Mobile\nJo,${ONE},310-555-O1O1\nAl,${TWO},\n`, /is not a number/],
  [`${ONE}\n*86\n${TWO}\n`, /"\*86" is a service code/],
  [`Name,Number\nVoicemail,*86\nJo,${ONE}\nAl,${TWO}\n`, /"\*86" is a service code/],
])('a bad further cell or a service code costs only itself, and is named: %j', async (text, cause) => {
  const { entries, warnings } = await listOf(text);
  expect({ entries, warnings }).toMatchObject({
    entries: 2,
    warnings: [{ line: 2, message: expect.stringMatching(cause) }],
  });
});
