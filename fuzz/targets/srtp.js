import { deepStrictEqual, ok } from 'node:assert';
import { payloadStart } from '../../dist/media/rtp/packet.js';
import { readRtcp } from '../../dist/media/rtp/rtcp.js';
import { SrtpContext } from '../../dist/media/rtp/srtp.js';
import { RtpSession } from '../../dist/media/rtp-session.js';
import { readOffer } from '../../dist/media/sdp/answer.js';

const CALLER = { address: '198.51.100.2', port: 4000 };
const clock = { monotonic: () => 0, now: () => 0 };
const termsOf = (suite, identifier) =>
  readOffer(
    `c=IN IP4 ${CALLER.address}\nm=audio 4000 RTP/SAVP 0 101\na=crypto:1 AES_CM_128_HMAC_SHA1_${suite} inline:${'k'.repeat(40)}${identifier}\n`,
  ).terms;
const TERMS = [termsOf(80, ''), termsOf(32, '|2^31|1:2')];

export function seeds() {
  return [
    '80e5 0001 00000001 00000001 050a00a0',
    'b1e5 ffff 00000304 00000506 aaaaaaaa bede0001 bbbbbbbb 050a00a0 000003',
    `80c80006 00000001 ${'01020304'.repeat(5)} 81ca0002 00000001 01014100`,
    `81c90007 00000001 ${'01020304'.repeat(6)}`,
  ].map((hex) => Buffer.from(hex.replaceAll(' ', ''), 'hex'));
}

export function fuzz(data) {
  const terms = TERMS[data.length % 2];
  const { theirs } = terms.crypto;
  const socket = {};
  const line = new RtpSession(clock, socket, { address: CALLER.address, owns: () => false }, terms);
  line.onSignal = (signal) => ok(/^([0-9*#A-D]|fax)$/.test(signal), 'only keys and a fax are reported');
  socket.onPacket(data, CALLER);
  socket.onControl(data, CALLER);
  ok(!line.heardCaller, 'a packet without our tag counts for nothing');
  ok(!readRtcp(data) || data.length % 4 === 0, 'a report is whole words');

  // With the key, the same bytes reach the readers behind the tag.
  const [sender, receiver] = [new SrtpContext(theirs), new SrtpContext(theirs)];
  if (payloadStart(data) !== undefined) {
    const packet = sender.protect(data);
    deepStrictEqual([receiver.unprotect(packet), receiver.unprotect(packet)], [data, undefined]);
    socket.onPacket(packet, CALLER);
  }
  if (data.length < 8) return;
  const report = sender.protectControl(data);
  deepStrictEqual([receiver.unprotectControl(report), receiver.unprotectControl(report)], [data, undefined]);
  socket.onControl(report, CALLER);
}
