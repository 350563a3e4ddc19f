// Any bytes are a list or a clear error. In a list no line goes unaccounted for, and every entry can be found.
import assert from 'node:assert/strict';
import { EntryReader } from '../../dist/lists/entry.js';
import { findLayout } from '../../dist/lists/layout.js';
import { NumberSet } from '../../dist/lists/number-set.js';
import { scanList } from '../../dist/lists/read.js';
import { RowReader } from '../../dist/lists/rows.js';
import { isComment, isEmpty, sampleOf } from '../../dist/lists/sample.js';
import { piecesOf } from '../../dist/lists/text.js';

const READERS = [undefined, 'US', 'DE'].map((country) => new EntryReader(country));

export async function fuzz(data) {
  const source = { file: 'list.csv', bytes: data };
  const numbers = new NumberSet();
  const lines = new Set();
  let cutShort = false;
  const take = ({ kind, line, entries = [], fault }) => {
    lines.add(line);
    cutShort ||= /no END:VCARD/.test(fault ?? '');
    if (kind === 'bad') assert.match(fault, /^\P{Cc}+$/u);
    for (const entry of entries) {
      numbers.add(entry);
      const party = { number: `+${entry.digits}`, prefix: `${entry.local}0`, uri: entry.uri }[entry.kind];
      assert.ok(numbers.has(party), `line ${line} does not match ${party}`);
      assert.notEqual(entry.local, '', `line ${line} matches every number`);
    }
  };
  let format;
  try {
    format = await scanList(source, READERS[data.length % READERS.length], take);
  } catch (error) {
    if (error.name !== 'InputError') throw error;
    assert.match(error.message, /^list\.csv(:\d+)?: \P{Cc}+$/u);
    return;
  }

  const pieces = [];
  for await (const piece of piecesOf(source)) pieces.push(piece);
  if (format.kind === 'table') return checkTable(findLayout(await sampleOf(source), source.file), pieces, lines);
  const texts = pieces.join('').split('\n');
  // The last line of a card without an end may be half a number. The fault on that card accounts for it.
  if (cutShort) lines.add(texts.length - 1);
  for (const [index, text] of texts.entries()) {
    const plain =
      format.kind === 'vcard'
        ? /^TEL:\+?\d+$/.test(text) && !texts[index - 1].endsWith('=')
        : /^\/\w+\/\d+ +: 1$/.test(text);
    assert.ok(!plain || lines.has(index + 1), `line ${index + 1} was skipped in silence`);
  }
}

function checkTable(layout, pieces, lines) {
  const rowReader = new RowReader(layout.delimiter, 'list.csv');
  for (const { line } of layout.headings) lines.add(line);
  const headings = layout.headings.map(({ cells }) => cells.join());
  let next = 1;
  for (const row of pieces.flatMap((piece) => rowReader.read(piece))) {
    assert.equal(row.line, next);
    next += row.lines;
    const known = lines.has(row.line) || isComment(row) || isEmpty(row) || headings.includes(row.cells.join());
    assert.ok(known, `line ${row.line} was skipped in silence`);
  }
  assert.equal(next, pieces.join('').split('\n').length);
}

export function seeds() {
  const texts = [
    '+12025550100\n(202) 555-0101 # Jo\n+1900*\n\n// note\n0042\n',
    'Blocked 2026-01-15\r\nid,name,number\r\n1,"Doe, Jo",202.555.0100\r\n2,"two\r\nlines",="+12025550101"\r\n',
    "sep=;\nname;phone;rate\nAl;'+44 (0)20 7946 0000;1,5\nBo;030 1234567;2\n",
    'sip:alice@example.com\tx\n1.20255E+10\t"y"\n',
    'Date,Source,Destination Number\n2026-01-15,2025550100,2025550199\n2026-01-15,anonymous,2025550199\n',
    'Name,Phone 1 - Label,Phone 1 - Value,Fax\nBo,Mobile,,\nJo,Work,202-555-0100 x12 ::: +1 202-555-0101,2025550102\n',
    '1. 202-555-0100\n2) Jo: 202-555-0101\n- Al <+12025550102>\n3 202 555 0103\n',
    '/blacklist/2025550100 : 1\n/blacklist/dest : app-blackhole,hangup,1\n2 results found.\n',
    'BEGIN:VCARD\nN;ENCODING=QUOTED-PRINTABLE:=5A=\n=6F\nTEL:+12025550100\na.TEL;TYPE="a,b":202-5\n 55-0101,,1#\nEND:VCARD\n',
  ];
  return [...texts.map((text) => Buffer.from(text)), Buffer.from(`\ufeff${texts[1]}`, 'utf16le')];
}
