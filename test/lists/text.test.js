import { expect, test } from 'vitest';
import { findLayout } from '../../src/lists/layout.js';
import { sampleOf } from '../../src/lists/sample.js';
import { piecesOf } from '../../src/lists/text.js';

test('bytes that look like a UTF-16 BOM in the middle of a list do not swallow the rest of the line', async () => {
  let text = '';
  for await (const piece of piecesOf({ file: 'list.txt', bytes: Buffer.from('1\n\xff\xfe2025550100', 'latin1') }))
    text += piece;
  expect(text).toBe('1\nÿþ2025550100\n');
});

test.each([
  ['quoted lines', ',"\n// x\n"\nname,number\nJo,+12025550100\n', [1, 4]],
  ['second cell', '\t// x\nname\tnumber\nJo\t+12025550100\n', [1, 2]],
])(
  'a row above the header is reported as a heading although its %s could pass for a comment',
  async (_, text, lines) => {
    const { headings } = findLayout(await sampleOf({ file: 'list.csv', bytes: Buffer.from(text) }), 'list');
    expect(headings.map(({ line }) => line)).toEqual(lines);
  },
);
