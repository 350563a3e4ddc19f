import { expect, test } from 'vitest';
import { privateMediaAddress, withMediaAddress } from '../../../src/media/sdp/streams.js';
import { header, SipRequest } from '../../../src/sip/message.js';

const PUBLIC = '198.51.100.200';
const message = (body, type = 'application/sdp') =>
  new SipRequest('INVITE', 'sip:a@b', [header('Content-Type', type)], body);
const sdp = (at, end = '\r\n') =>
  ['v=0', `o=- 1 2 IN ${at}`, 's=caf\xe9 ', `c=IN ${at}`, 't=0 0', 'm=audio 4000 RTP/AVP 0', `a=rtcp:4001 IN ${at}`]
    .concat('m=image 4002 udptl t38', `c=IN ${at}`)
    .join(end);

test.each([
  ...['10.0.0.5', '172.31.255.1', '192.168.1.30', '100.64.0.9', '127.0.0.1', '169.254.3.4'].map((it) => `IP4 ${it}`),
  ...['fd00::5', 'FE80::1', 'fe80::1%eth0', '::1', '[fd00::5]', '::ffff:192.168.1.30'].map((it) => `IP6 ${it}`),
])('%s is replaced wherever it stands, with any line ends', (at) => {
  for (const end of ['\r\n', '\n']) {
    expect(withMediaAddress(message(sdp(at, end)), PUBLIC)).toBe(sdp(`IP4 ${PUBLIC}`, end));
  }
  expect(withMediaAddress(message(sdp(at)), '2001:db8::7')).toBe(sdp('IP6 2001:db8::7'));
  expect(at).toContain(privateMediaAddress(message(sdp(at))));
});

test.each(['IP4 0.0.0.0', 'IP6 ::', 'IP4 172.32.0.1', 'IP4 203.0.113.5', 'IP4 224.2.1.1/127', 'IP4 10.0.0.5.example'])(
  '%s stays',
  (at) => {
    expect(withMediaAddress(message(sdp(at)), PUBLIC)).toBe(sdp(at));
    expect(privateMediaAddress(message(sdp(at)))).toBeUndefined();
  },
);

test('on hold, the origin is the same as before and the audio goes nowhere', () => {
  const hold = (origin) => `v=0\r\no=pbx 1 3 IN IP4 ${origin}\r\nc=IN IP4 0.0.0.0\r\n`;
  expect(withMediaAddress(message(hold('10.0.0.5')), PUBLIC)).toBe(hold(PUBLIC));
  expect(privateMediaAddress(message(hold('10.0.0.5')))).toBeUndefined();
});

test('ICE candidates, a port without an address, and free text stay', () => {
  const body = 'i=c=IN IP4 10.0.0.5\r\na=rtcp:4001\r\na=candidate:1 1 UDP 2130706431 10.0.0.5 4000 typ host\r\n';
  expect(withMediaAddress(message(body), PUBLIC)).toBe(body);
});

test('only a body that says it is SDP is read as SDP', () => {
  const body = sdp('IP4 10.0.0.5');
  expect(withMediaAddress(message(body, 'Application/SDP; charset=utf-8'), PUBLIC)).toBe(sdp(`IP4 ${PUBLIC}`));
  for (const type of ['text/plain', 'application/sdpx', 'multipart/mixed', 'multipart/mixed;boundary=absent']) {
    expect(withMediaAddress(message(body, type), PUBLIC)).toBe(body);
  }
});

test.each(['\r\n', '\n'])('in a multipart body only the SDP parts change, and their lengths (%j)', (end) => {
  const lookalike = 'c=IN IP4 10.0.0.5';
  const body = (at) =>
    [
      ...[lookalike, '--a (b)', 'Content-Type: application/isup', '', `\x01\x00\xff${end}${lookalike}`],
      ...['--a (b) ', `Content-Length: ${sdp(at).length}`, 'content-type:application/sdp', '', sdp(at)],
      ...['--a (b)', 'Content-Type: multipart/alternative;', ' boundary=in', ''],
      ...['--in', 'Content-Type: application/sdp', '', sdp(at), '--in--'],
      ...['--a (b)', '', 'Content-Type: application/sdp', '', lookalike],
      ...['--a (b)--', 'Content-Type: application/sdp', '', lookalike],
    ].join(end);
  const mixed = message(body('IP4 10.0.0.6'), 'multipart/mixed; boundary="a (b)"');
  expect(withMediaAddress(mixed, PUBLIC)).toBe(body(`IP4 ${PUBLIC}`));
  expect(privateMediaAddress(mixed)).toBe('10.0.0.6');
});
