import { expect, test } from 'vitest';
import { readOffer } from '../../../src/media/sdp/answer.js';
import { isProtected, sameForPeer } from '../../../src/media/sdp/streams.js';
import { sdp } from '../support.js';

const line = (tag, letter, more = '') => `a=crypto:${tag} AES_CM_128_HMAC_SHA1_80 inline:${letter.repeat(40)}${more}`;
const secure = (...lines) => sdp('192.0.2.1', 'm=audio 4000 RTP/SAVP 0', ...lines);

test('of two keys of one suite, only a change of the one whose tag was answered matters', () => {
  const [answer, offer] = [secure(line(2, 'x')), secure(line(1, 'a'), line(2, 'b'))];
  expect(sameForPeer(answer, offer, secure(line(1, 'c'), line(2, 'b')))).toBe(true);
  expect(sameForPeer(answer, offer, secure(line(1, 'a'), line(2, 'c')))).toBe(false);
});

test.each([
  ['a key', true, [line(1, 'a')]],
  ['no key', false, []],
  ['a key that it does not encrypt with', false, [line(1, 'a', ' UNENCRYPTED_SRTP')]],
  ['a key that it does not check with', false, [line(1, 'a', ' UNAUTHENTICATED_SRTP')]],
])('SRTP with %s is protected: %s', (_, expected, lines) => expect(isProtected(secure(...lines))).toBe(expected));

test.each([
  ['feedback', sdp('192.0.2.1', 'm=audio 4000 RTP/AVPF 0')],
  ['the usual order of error correction', secure(line(1, 'a', ' FEC_ORDER=FEC_SRTP'))],
])('an offer with %s is taken', (_, offer) => expect(readOffer(offer, 4)).toHaveProperty('terms'));

test('a payload type that would be read as RTCP is not taken', () => {
  expect(readOffer(sdp('192.0.2.1', 'm=audio 4000 RTP/AVP 72', 'a=rtpmap:72 PCMU/8000'), 4)).toBe('no-g711');
});
