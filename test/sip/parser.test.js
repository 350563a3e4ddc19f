import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { formatAddress, parseAddress, parseAddressList } from '../../src/sip/address.js';
import { Framer } from '../../src/sip/framer.js';
import { header, SipRequest } from '../../src/sip/message.js';
import { parseMessage, validateRequest } from '../../src/sip/parser.js';
import { formatUri, parseUri } from '../../src/sip/uri.js';
import { topVia } from '../../src/sip/via.js';

const SEEDED = { seed: 3261, numRuns: 500 };
const bytes = (options) => fc.uint8Array(options).map((array) => Buffer.from(array).toString('latin1'));
const value = bytes({ maxLength: 40 }).map((text) => `a${text.replace(/[\r\n]/g, '')}z`);
const name = fc.stringMatching(/^X[A-Za-z0-9.!%_-]{0,12}$/);
const request = fc.tuple(fc.array(fc.tuple(name, value), { maxLength: 8 }), bytes({ maxLength: 200 })).map(
  ([fields, body]) =>
    new SipRequest(
      'INVITE',
      'sip:a@b',
      fields.map((field) => header(...field)),
      body,
    ),
);

const parse = (...lines) => parseMessage(['INVITE sip:a@b SIP/2.0', ...lines].join('\r\n'));

describe('the parser', () => {
  test('never throws, nor does anything that reads its result', () => {
    const pieces = [
      '\r\n',
      '\n',
      '\r',
      ' ',
      ':',
      ';',
      ',',
      '"',
      '\\',
      '<',
      '>',
      'Via: SIP/2.0/UDP ',
      'f:',
      't:',
      'l:',
      'sip:',
      '@',
      '1',
      '\xff',
    ];
    const soup = fc.array(fc.oneof(fc.constantFrom(...pieces), bytes({ maxLength: 3 })), { maxLength: 60 });
    const property = fc.property(soup, (parts) => {
      const { message } = parse(parts.join(''));
      validateRequest(message);
      topVia(message);
      message.addresses('from');
      expect(message.toWire().split('\r\n\r\n')[0]).not.toMatch(/\r(?!\n)|(?<!\r)\n/);
    });
    fc.assert(property, { ...SEEDED, numRuns: 3000 });
  });

  test('reads back what it writes, byte for byte', () => {
    const property = fc.property(request, (original) => {
      const { message, fault } = parseMessage(original.toWire());
      expect([fault, message.body, message.headers.slice(0, -1)]).toEqual([undefined, original.body, original.headers]);
    });
    fc.assert(property, SEEDED);
  });

  // At 4 MB, work that grew with the square of the input would take hours, and so outlast any test's time limit.
  test.each(['"', '\\', '<', ';', ',', ' ', 'a', 'a,', '"a",', '\r\n ', '\r\n', '%', ';a=<', '\nl:'])(
    'is linear on a run of %j',
    (unit) => {
      const run = unit.repeat(4_000_000 / unit.length);
      expect(parse(`From: x${run}x`, '', '').fault.status).toBeGreaterThanOrEqual(400);
      expect(parseMessage(`A ${run}x`).fault).toBeDefined();
      expect(parseAddressList(run).length).toBe(0);
      expect(parseUri(`sip:${run}@@`)).toBeUndefined();
      expect(topVia(new SipRequest('A', '', [header('Via', `SIP/2.0/UDP${run}!`)]))).toBeUndefined();
    },
  );

  test('unfolds lines, knows compact names, and takes bare line feeds', () => {
    const { message } = parseMessage('\r\nINVITE sip:a@b SIP/2.0\nY :  one\n\t two\nl: 2\n\nhi, and surplus');
    expect([message.get('identity'), message.body]).toEqual(['one two', 'hi']);
  });

  test.each([
    ['a Content-Length beyond the datagram', ['l: 5', '', 'abc'], 400],
    ['a lone CR, which could start a header downstream', ['X-A: 1\rX-Stirgate-Verdict: verified', '', ''], 400],
    ['too many headers', [...Array(257).fill('X: 1'), '', ''], 400],
    ['more than 64 KB', ['', 'x'.repeat(65_536)], 513],
  ])('refuses %s', (_, lines, status) => {
    expect(parse(...lines).fault.status).toBe(status);
  });
});

describe('addresses and URIs', () => {
  test.each([
    'sip:+1202;tgrp=a;trunk-context=b@host:5070;user=phone;lr?X=1',
    'sips:[2001:db8::1]:5061',
    'tel:+1-202;phone-context=x',
    'urn:service:sos',
  ])('%s is written as it was read', (text) => {
    expect(formatUri(parseUri(text))).toBe(text);
  });

  test.each([
    ['"a<b>;\\"" <sip:c@d;x>;tag=1', '"a<b>;\\"" <sip:c@d;x>;tag=1'],
    ['sip:c@d;+sip.instance="<urn:x>"', '<sip:c@d>;+sip.instance="<urn:x>"'],
    ['Doe, Jane<sip:c@d>', '"Doe, Jane" <sip:c@d>'],
    ['voil\xc3\xa0 <sip:c@d>', '"voil\xc3\xa0" <sip:c@d>'],
  ])('%s is read', (text, written) => {
    expect(formatAddress(parseAddress(text))).toBe(written);
  });

  test('a second URI in one address is refused', () => {
    expect(parseAddress('<sip:1@a> <sip:2@a>')).toBeUndefined();
  });
});

describe('stream framing', () => {
  test('gives the same messages under any split', () => {
    const stream = fc.array(fc.tuple(fc.constantFrom('', '\r\n', '\r\n\r\n'), request), { minLength: 1, maxLength: 4 });
    const property = fc.property(
      stream,
      fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1 }),
      (messages, sizes) => {
        const wire = messages.map(([gap, message]) => gap + message.toWire()).join('');
        const framer = new Framer();
        const frames = [];
        for (let at = 0, turn = 0; at < wire.length; at += sizes[turn++ % sizes.length]) {
          frames.push(...framer.push(wire.slice(at, at + sizes[turn % sizes.length])));
        }
        const expected = messages.flatMap(([gap, message]) => [
          ...(gap.length === 4 ? [{ type: 'ping' }] : []),
          { type: 'message', wire: message.toWire() },
        ]);
        expect([frames, framer.midMessage]).toEqual([expected, false]);
      },
    );
    fc.assert(property, SEEDED);
  });

  test.each([
    ['l: -1\r\n\r\n', 400],
    ['l: 1\r\nContent-Length: 2\r\n\r\n', 400],
    ['l: 70000\r\n\r\n', 513],
    ['x'.repeat(70_000), 513],
  ])('gives up on a length that cannot be (%#)', (rest, status) => {
    const framer = new Framer();
    expect(framer.push(`INVITE sip:a SIP/2.0\r\n${rest}`)).toMatchObject([{ type: 'broken', fault: { status } }]);
    expect(framer.push('OPTIONS sip:a SIP/2.0\r\n\r\n')).toEqual([]);
  });
});

test.each(['<sip:Front Desk@pbx>', '<2125550100@pbx>', '"Desk" <>'])('the tags behind %s are still read', (address) => {
  const { message } = parseMessage(`SIP/2.0 200 OK\r\nFrom: ${address};tag=a\r\nTo: ${address};tag=b\r\n\r\n`);
  expect([message.fromTag, message.toTag]).toEqual(['a', 'b']);
});
