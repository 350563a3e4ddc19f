import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { readBareIdentity, readSavedRequest, savedText } from '../../src/capture/saved-request.js';
import { identity, invite, SDP } from '../identity/support.js';
import { describeWithData } from '../support/shared-data.js';

const clean = invite([identity('shaken')], { from: '"Zo\xc3\xab" <tel:+12025550100>', body: SDP }).toWire();
const lf = clean.replaceAll('\r\n', '\n');
const read = (saved) => readSavedRequest(savedText(Buffer.from(saved, 'latin1')), 'call.txt');
const utf16 = Buffer.from(`\ufeff${Buffer.from(clean, 'latin1')}`, 'utf16le');

describe('a saved request reads like the one on the wire', () => {
  test.each([
    ['CRLF', clean],
    ['LF', lf],
    ['CR', clean.replaceAll('\n', '')],
    ['a BOM', `\xef\xbb\xbf${clean}`],
    ['UTF-16', utf16],
    ['big-endian UTF-16', Buffer.from(utf16).swap16()],
    ['blank lines around it', `\n \n${lf}\n\n`],
    ['no final line break', lf.trimEnd()],
    ['trailing spaces', lf.replaceAll('\n', '  \n')],
    ['an empty line after each line', lf.replaceAll('\n', '\n\n')],
    [
      'log lines around it',
      `<--- Received SIP request (900 bytes) from UDP:192.0.2.1:5060 --->\n${lf}\n<--- Sent --->\nSIP/2.0 100 Trying\n`,
    ],
    ['a log prefix on its first line', `Jan 15 12:00:00 sbc kamailio[7]: INFO: ${lf}`],
    [
      'a log prefix on every line',
      lf
        .split('\n')
        .map((line, at) => `12:00:${10 + at} sip: ${line}`)
        .join('\n'),
    ],
    ['an indent', lf.replace(/^/gm, '    ')],
    ['an indent on all but the first line', lf.replace(/^/gm, '\t').trimStart()],
    ['the quote marks of a mail', lf.replace(/^/gm, '> ')],
    ...['^M', '^M$', '$', '\\r', '\\r\\n', '<CR><LF>', '[CR][LF]', ' CRLF', '␍␊', '¶', ' ↵'].map((mark) => [
      `${mark} shown at each line's end`,
      Buffer.from(
        Buffer.from(lf, 'latin1')
          .toString()
          .replaceAll('\n', () => `${mark}\n`),
      ),
    ]),
    ['one line, as syslog writes it', `Jan 15 12:00:00 sbc kamailio[7]: ${clean.replaceAll('\r\n', '#015#012')}\n`],
    ['one line, as a JSON string', `${JSON.stringify(clean)}\n`],
    ['a field of a JSON log', `${JSON.stringify({ level: 'debug', sip: clean, size: 900 })}\n`],
    ['colour codes', lf.replace(/^\w+/gm, '\x1b[1;32m$&\x1b[0m')],
    ['no-break spaces', lf.replaceAll(' ', '\xc2\xa0')],
    ['one trailing space in place of each CR', lf.replaceAll('\n', ' \n')],
    ['a code fence', `\`\`\`\n${lf}\`\`\`\n`],
    ["ngrep's dots", `U 192.0.2.1:5060 -> 192.0.2.2:5060\n${clean.replaceAll('\r', '.')}`],
    ['an OPTIONS before it', `OPTIONS sip:a SIP/2.0\nFrom: <sip:a@b>\n\n${lf}`],
    ['a Content-Length that is too small', lf.replace(/Length: \d+/, 'Length: 5')],
    ['a Content-Length that is too large', clean.replace(/Length: \d+/, 'Length: 999')],
    ['a placeholder for Content-Length', lf.replace(/Length: \d+/, 'Length: [len]')],
  ])('with %s', (_, saved) => {
    expect(read(saved).request.toWire()).toBe(clean);
  });

  test('a folded header survives an indent', () => {
    const folded = lf.replace(';info', '\n ;info').replace(/^/gm, '  ');
    expect(read(folded).request.get('identity')).toContain(' ;info=<');
  });

  test.each([
    ['binary', 'application/isup', '\x01\n\xff\r\x00'],
    ['SDP with a no-break space', 'application/sdp', 'v=0\r\ns=a\xc2\xa0b\r\n'],
    ['bare line feeds', 'application/sdp', 'v=0\ns=-\n'],
    ['multipart', 'multipart/mixed;boundary=b', `--b\r\nContent-Type: application/sdp\r\n\r\n${SDP}\r\n--b--\r\n`],
  ])('a body of %s keeps its bytes', (_, type, body) => {
    expect(read(`${invite([], { type, body }).toWire()}\n`).request.body).toBe(body);
  });

  test('what was assumed is said', () => {
    expect(read(clean).notes).toEqual([]);
    expect(read(lf.replace(/Length: \d+/, 'Length: 5') + lf).notes).toEqual([
      'call.txt holds 2 requests; this is the one at line 1',
      expect.stringContaining('Content-Length says 5'),
    ]);
  });
});

test.each([
  [`\n${lf.replace(';info', '\n;info')}`, 'call.txt:11: this line is no header'],
  [lf.replace(/To: .*\n/, ''), 'call.txt:1: To is missing'],
  [lf.replace('Via', `X: ${'x'.repeat(70_000)}\nVia`), 'larger than 64 KB'],
])('an unusable request is refused with its line (case %#)', (saved, message) => {
  expect(() => read(saved)).toThrow(message);
});

test('a bare value may be named, wrapped and indented', () => {
  const line = identity('shaken');
  expect(readBareIdentity(`\n  ${line.replace(/(.{60})/g, '$1 \\\r\n  ')}\n`).replaceAll(' ', '')).toBe(line.slice(10));
  expect(readBareIdentity('hello there')).toBeUndefined();
});

test.each(['x-Odd_1.%41~', 'NEW%47METHOD'])('the method %s is read whole', (method) => {
  expect(read(`> ${clean.replaceAll('INVITE', method)}`).request.method).toBe(method);
});

describeWithData('rfc4475', "RFC 4475's valid requests are read from a file", (folder) => {
  const names = 'wsinv intmeth esc01 escnull esc02 lwsdisp longreq semiuri transports mpart01';
  test.each(names.split(' '))('%s', (name) => {
    const text = savedText(readFileSync(`${folder}/${name}.dat`));
    expect(readSavedRequest(text, name).request.method).toBe(text.split(' ')[0]);
  });
});
