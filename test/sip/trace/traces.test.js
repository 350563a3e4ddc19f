import { describe, expect, test } from 'vitest';
import { masked } from '../../../src/sip/trace/masking.js';
import { Traces } from '../../../src/sip/trace/traces.js';
import { FakeClock } from '../../support/fake-clock.js';

const HOP = { transport: 'udp', address: '192.0.2.1', port: 5060 };
const message = (method, callId, size = 0) =>
  `${method} sip:a@b SIP/2.0\r\nCall-ID: ${callId}\r\n\r\n`.padEnd(size, '.');

function ring() {
  const traces = new Traces(new FakeClock());
  traces.watch({ localAddress: () => ({ host: '192.0.2.2', port: 5060 }) });
  const call = (id, size) => {
    const trace = traces.begin(`call-${id}`, message('INVITE', `call-${id}`, size), HOP);
    traces.logged(trace, id);
    return trace;
  };
  return { traces, call, note: (method, id, size) => traces.note(message(method, `call-${id}`, size), HOP, false) };
}

describe('the ring', () => {
  test('holds the last 500 calls in under 20 MB, however large their messages', () => {
    const { traces, call, note } = ring();
    const buffers = new Set();
    for (let id = 1; id <= 1500; id++) {
      buffers.add(call(id, 65_000).bytes.buffer);
      for (let count = 0; count < 4; count++) note('UPDATE', id, 65_000);
    }
    expect([...buffers].reduce((sum, { byteLength }) => sum + byteLength, 0)).toBeLessThan(20e6);
    for (let id = 1001; id <= 1500; id++) expect(traces.of(id).messages[0].text).toMatch(`Call-ID: call-${id}\r`);
    expect(traces.of(900)).toBeUndefined();
  });

  test("a long call keeps its beginning and its end, counts the rest, and takes no other call's room", () => {
    const { traces, call, note } = ring();
    for (const id of [1, 2]) call(id);
    for (let count = 0; count < 1000; count++) note('UPDATE', 2, 1000);
    note('BYE', 2);
    const { messages, omitted } = traces.of(2);
    expect([messages[0].text, messages.at(-1).text]).toEqual([message('INVITE', 'call-2'), message('BYE', 'call-2')]);
    expect(messages.length + omitted).toBe(1002);
    expect(traces.of(1).messages).toHaveLength(1);
  });

  test('a call that has left it does not write into the call that took its place', () => {
    const { traces, call, note } = ring();
    const first = call(1);
    for (let id = 2; id <= 600; id++) call(id);
    traces.addLeg(first, 'call-1');
    note('BYE', 1);
    for (let id = 101; id <= 600; id++) {
      expect(traces.of(id).messages.map(({ text }) => text)).toEqual([message('INVITE', `call-${id}`)]);
    }
  });

  test('a second INVITE under one Call-ID is in the ladder of both calls, once', () => {
    const { traces, call, note } = ring();
    call(1);
    note('INVITE', 1);
    traces.logged(traces.begin('call-1', message('INVITE', 'call-1'), HOP), 2);
    expect(traces.of(2).messages).toHaveLength(2);
    expect(traces.of(1)).toEqual(traces.of(2));
  });
});

describe('masking', () => {
  const wire = (method, headers, body = '') => `${method} sip:a@b SIP/2.0\r\n${headers}\r\n\r\n${body}`;

  test.each([
    ['a digest on two lines', wire('INVITE', 'authorization : Digest username="u",\r\n response="7777"')],
    ['Authentication-Info', wire('BYE', 'Proxy-Authentication-Info: rspauth="7777"')],
    ["a vendor's token", wire('INVITE', 'X-Auth-Token: 7777')],
    ['a password in a URI', wire('INVITE', 'Contact: <sip:office:7777@example.com>')],
    ['digits to dial after the answer', wire('INVITE', 'To: <tel:+12025550100;postd=pp7777>')],
    ['two SRTP keys', wire('INVITE', 'c: application/sdp', 'a=crypto:1 X inline:7777|2^20|1:4;inline:7777|2^20|2:4')],
    ['the key of a session', wire('ACK', 'c: application/sdp', 'v=0\r\nk=base64:7777\r\na=ice-pwd:7777\r\n')],
    ['a key by INFO', wire('INFO', 'Content-Type: application/dtmf', '7')],
    ['a key by KPML', wire('NOTIFY', 'Event: kpml', '<kpml-response code="200" digits="7777"/>')],
  ])('hides %s, and keeps the length', (_, text) => {
    expect(masked(text)).not.toContain('7');
    expect(masked(text)).toHaveLength(text.length);
  });

  test.each([
    ['a port', wire('INVITE', 'Contact: <sip:192.0.2.1:5060>, <sip:a@b>')],
    ['a challenge', wire('INVITE', 'WWW-Authenticate: Digest realm="r", nonce="n"')],
    ['the progress of a transfer', wire('NOTIFY', 'Content-Type: message/sipfrag', 'SIP/2.0 200 OK\r\n')],
  ])('leaves %s', (_, text) => expect(masked(text)).toBe(text));
});
