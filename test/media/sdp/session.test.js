import { expect, test } from 'vitest';
import { continued, continuedByUs, newSession, sessionBegunBy } from '../../../src/media/sdp/session.js';
import { sameForPeer } from '../../../src/media/sdp/streams.js';
import { g711, sdp } from '../support.js';

const origin = (text) => /^o=(.*)/m.exec(text)[1];
const rest = (text) => text.replace(/^o=.*/m, '');

test('the origin stays, the version rises by one with each change, and no other byte is touched', () => {
  const session = newSession('IN IP4 192.0.2.1');
  const first = origin(continuedByUs(session, sdp('192.0.2.1', ...g711(40000))));
  expect(first).toMatch(/^stirgate \d+ 1 IN IP4 192.0.2.1$/);
  const talking = sdp('192.0.2.9', ...g711(5000), 'a=x:caf\xe9 $& ');
  const later = [talking, talking, `${talking}a=sendonly\n`, talking];
  const sent = later.map((text) => continued(session, text));
  expect(sent.map(origin)).toEqual([2, 2, 3, 4].map((version) => first.replace(' 1 IN', ` ${version} IN`)));
  expect(sent.map(rest)).toEqual(later.map(rest));
});

test("another's session is carried on, however large its version", () => {
  const first = sdp('192.0.2.9', ...g711(5000)).replace('7 7', '7 18446744073709551000');
  const session = sessionBegunBy(first);
  expect(continued(session, first)).toBe(first);
  expect(origin(continued(session, sdp('192.0.2.8')))).toBe('far 7 18446744073709551001 IN IP4 192.0.2.9');
});

test('a payload type that we have used is never given another meaning', () => {
  const session = newSession('IN IP4 192.0.2.1');
  continuedByUs(session, sdp('192.0.2.1', ...g711(40000, 96)));
  const events = 'a=rtpmap:101 telephone-event/8000';
  const video = ['m=video 96 RTP/AVP 96', 'a=rtpmap:96 H264/90000'];
  const offer = sdp(
    '192.0.2.9',
    'm=audio 96 RTP/AVP 96 0 101',
    'a=rtpmap:96 opus/48000/2',
    'a=fmtp:96 x',
    events,
    ...video,
  );
  expect(rest(continued(session, offer))).toBe(rest(sdp('192.0.2.9', 'm=audio 96 RTP/AVP 0 101', events, ...video)));
});

test.each([
  ['only drops what the PBX did not pick', true, '192.0.2.2', ['m=audio 4000 RTP/AVP 0 101', g711(0)[1], 'a=sendrecv']],
  ['has another port', false, '192.0.2.2', g711(4002)],
  ['has another address', false, '192.0.2.3', g711(4000)],
  ['renumbers the events', false, '192.0.2.2', g711(4000, 96)],
  ['drops the codec that the PBX picked', false, '192.0.2.2', ['m=audio 4000 RTP/AVP 8 101', g711(0)[1]]],
  ['holds the call', false, '192.0.2.2', [...g711(4000), 'a=sendonly']],
])('an answer that %s leaves the PBX in step: %s', (_, same, address, media) => {
  const pbx = sdp('192.0.2.9', 'm=audio 5000 RTP/AVP 0 101', g711(0)[1], 'm=video 0 RTP/AVP 34');
  const offer = sdp('192.0.2.2', ...g711(4000), 'm=video 4010 RTP/AVP 34');
  expect(sameForPeer(pbx, offer, sdp(address, ...media, 'm=video 0 RTP/AVP 34'))).toBe(same);
});
