import { expect, test } from 'vitest';
import { writeRtp } from '../../../src/media/rtp/packet.js';
import { counterMode, SrtpContext, sessionKeys } from '../../../src/media/rtp/srtp.js';

const hex = (text) => Buffer.from(text, 'hex');
const MASTER = hex('e1f97a0d3e018be0d64fa32c06de41390ec675ad498afeebb6960b3aabe6');
const pair = (more) => [0, 1].map(() => new SrtpContext({ master: MASTER, tagLength: 10, mki: hex(''), ...more }));
const packet = (sequence) =>
  writeRtp({ payloadType: 0, sequence, timestamp: 1, ssrc: 7, payload: Buffer.from('a secret') });

test('the key stream of RFC 3711 appendix B.2', () => {
  const [key, salt] = [hex('2b7e151628aed2a6abf7158809cf4f3c'), hex('f0f1f2f3f4f5f6f7f8f9fafbfcfd')];
  expect(counterMode(key, salt, 0, 0, Buffer.alloc(48))).toEqual(
    hex('e03ead0935c95e80e166b16dd92b4eb4d23513162b02d0f72a43a2fe4a5f97ab41e95b3bb0a2e8dd477901e4fca894c0'),
  );
});

test('the session keys of RFC 3711 appendix B.3', () => {
  expect(sessionKeys(MASTER, 0)).toEqual({
    cipher: hex('c61e7a93744f39ee10734afe3ff7a087'),
    salt: hex('30cbbc08863d8c85d49db34a9ae1'),
    authentication: hex('cebe321f6ff7716b6fd4ab49af256a156d38baa4'),
  });
});

test.each([
  [10, ''],
  [4, ''],
  [10, '0001'],
])('with a tag of %i bytes and the identifier "%s", a change to any other byte is refused', (tagLength, identifier) => {
  const [sender, receiver] = pair({ tagLength, mki: hex(identifier) });
  const report = hex('80c9000200000007aabbccdd');
  for (const [plain, sent, open, tag] of [
    [packet(1), sender.protect(packet(1)), (bytes) => receiver.unprotect(bytes), tagLength],
    [report, sender.protectControl(report), (bytes) => receiver.unprotectControl(bytes), 10],
  ]) {
    expect(sent.includes(plain.subarray(-4))).toBe(false);
    for (let at = 0; at < sent.length; at++) {
      const inIdentifier = at < sent.length - tag && at >= sent.length - tag - identifier.length / 2;
      if (!inIdentifier) expect(open(Buffer.from(sent.with(at, sent[at] ^ 1)))).toBeUndefined();
      expect(open(sent.subarray(0, at))).toBeUndefined();
    }
    expect([open(sent), open(sent)]).toEqual([plain, undefined]);
  }
});

test('packets are taken once each and out of order, across a wrap, unless they are too old', () => {
  const [sender, receiver] = pair();
  const sent = Array.from({ length: 200 }, (_, place) => sender.protect(packet(65_530 + place)));
  const taken = (...places) => places.filter((place) => receiver.unprotect(sent[place]));
  expect(taken(1, 0, 8, 3, 3, 8, 7, 100, 37, 36, 37, 199)).toEqual([1, 0, 8, 3, 7, 100, 37, 199]);
  expect(pair()[1].unprotect(sent[20]), 'the first that arrives may be past the wrap').toEqual(packet(14));
});
