import { expect, test } from 'vitest';
import { answerTo, readOffer } from '../../../src/media/sdp/answer.js';
import { g711, sdp } from '../support.js';

const FAR = '198.51.100.2';
const answer = (offer) =>
  answerTo(readOffer(offer, 4), { address: '192.0.2.1', port: 40000 }).split('\r\n').slice(3, -1);

test('the answer takes the first G.711 and the events at the offered types, and refuses other streams in place', () => {
  const audio = ['m=audio 4000 RTP/AVP 111 8 0 110 96', 'a=rtpmap:111 opus/48000/2'];
  const events = ['a=rtpmap:110 telephone-event/48000', 'a=rtpmap:96 Telephone-Event/8000'];
  const offer = sdp(FAR, 'm=video 5000 RTP/AVP 97 98', ...audio, ...events, 'm=image 6000 udptl t38');
  const expected = [
    ...['c=IN IP4 192.0.2.1', 't=3034423619 0', 'm=video 0 RTP/AVP 97', 'm=audio 40000 RTP/AVP 8 96'],
    ...['a=rtpmap:8 PCMA/8000', 'a=rtpmap:96 telephone-event/8000', 'a=fmtp:96 0-15', 'a=ptime:20', 'a=sendrecv'],
    'm=image 0 udptl t38',
  ];
  const timed = offer.replace('t=0', 't=3034423619');
  for (const written of [
    timed,
    timed.replaceAll('\r', ''),
    timed.replaceAll('\r', ' \r').replace('AVP 111', 'AVP  111'),
  ]) {
    expect(answer(written)).toEqual(expected);
  }
});

test('G.711 under a dynamic type is taken, and a stream may have its own address', () => {
  const offer = sdp(FAR, 'm=audio 4000 RTP/AVP 99', 'c=IN IP4 198.51.100.3', 'a=rtpmap:99 pcmu/8000');
  expect(readOffer(offer, 4).terms).toMatchObject({
    farEnd: { address: '198.51.100.3', port: 4000 },
    codec: { law: 'PCMU', payloadType: 99 },
    eventType: undefined,
  });
});

test.each([
  ['sendonly', 'recvonly'],
  ['recvonly', 'sendonly'],
  ['inactive', 'inactive'],
])('%s is answered with %s, for the stream or the session', (offered, answered) => {
  expect(answer(sdp(FAR, ...g711(4000), `a=${offered}`)).at(-1)).toBe(`a=${answered}`);
  expect(answer(sdp(FAR, `a=${offered}`, ...g711(4000))).at(-1)).toBe(`a=${answered}`);
});

test.each([
  ['no-sdp', undefined],
  ['no-sdp', sdp(FAR)],
  ['no-sdp', sdp(FAR, ...g711(4000), 'm=what')],
  ['no-g711', sdp(FAR, 'm=audio 4000 RTP/AVP 18 9')],
  ['no-g711', sdp(FAR, ...g711(0))],
  ['no-g711', sdp(FAR, ...g711(70000))],
  ['no-g711', sdp(FAR, 'm=image 4000 udptl t38')],
  ['srtp', sdp(FAR, 'm=audio 4000 RTP/SAVP 0')],
  ['srtp', sdp(FAR, 'm=audio 4000 UDP/TLS/RTP/SAVPF 0', ...g711(4002))],
  ...[
    'AEAD_AES_256_GCM inline:KEY',
    'AES_CM_128_HMAC_SHA1_80 inline:KEY UNENCRYPTED_SRTP',
    'AES_CM_128_HMAC_SHA1_80 inline:short',
  ].map((line) => ['srtp', sdp(FAR, ...g711(4000), `a=crypto:1 ${line.replace('KEY', 'k'.repeat(40))}`)]),
  ['srtp', sdp(FAR, 'a=fingerprint:sha-256 AB:CD', ...g711(4000))],
  ['real-time-text', sdp(FAR, ...g711(4000), 'm=text 4002 RTP/AVP 98', 'a=rtpmap:98 t140/1000')],
  ['no-audio-path', sdp('media.example', ...g711(4000))],
  ['no-audio-path', sdp(FAR, ...g711(4000), 'c=IN IP6 2001:db8::1')],
])('an offer that cannot be taken up says why: %s', (fault, offer) => expect(readOffer(offer, 4)).toBe(fault));
