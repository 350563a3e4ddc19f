import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { answerTo, readOffer } from '../../dist/media/sdp/answer.js';
import { continued, continuedByUs, newSession, sessionBegunBy } from '../../dist/media/sdp/session.js';
import { sameForPeer, sdpIn, streamsOf } from '../../dist/media/sdp/streams.js';

const HERE = { address: '192.0.2.1', port: 40000 };
const sdp = (...media) =>
  ['v=0', 'o=- 1 2 IN IP4 192.0.2.9', 's=-', 'c=IN IP4 192.0.2.9', 't=0 0', ...media, ''].join('\r\n');
const PLAIN = sdp('m=audio 4000 RTP/AVP 0 8 96', 'a=rtpmap:96 telephone-event/8000', 'a=fmtp:96 0-16', 'a=ptime:30');

export function seeds() {
  return [
    PLAIN,
    sdp(
      'a=sendonly',
      'm=video 2 RTP/AVP 34',
      'm=audio 4 RTP/AVP 96 99',
      'a=rtpmap:96 opus/48000/2',
      'a=rtpmap:99 PCMA/8000',
    ),
    sdp('m=audio 4000 RTP/SAVP 0', 'c=IN IP6 2001:db8::1', 'm=text 4002 RTP/AVP 98', 'm=image 0 udptl t38'),
    `--b\r\nContent-Type: application/sdp\r\n\r\n${PLAIN}\r\n--b--\r\n`,
  ];
}

export function fuzz(data) {
  const body = data.toString('latin1');
  const text = sdpIn('multipart/mixed;boundary=b', body) ?? body;

  const session = newSession('IN IP4 192.0.2.1');
  continuedByUs(session, answerTo(readOffer(PLAIN, 4), HERE));
  const relayed = continued(session, text);
  strictEqual(continued(session, text), relayed, 'a repeated description keeps its version');
  strictEqual(streamsOf(relayed).length, streamsOf(text).length, 'no stream is lost');
  ok(sameForPeer(text, text, text), 'a description does not differ from itself');
  const begun = sessionBegunBy(text);
  if (begun) continued(begun, PLAIN);

  const offer = readOffer(text, 4);
  if (typeof offer === 'string') return;
  const { farEnd, codec } = offer.terms;
  ok(Number.isInteger(farEnd.port) && farEnd.port > 0 && farEnd.port < 65536, 'a socket can send to the port');
  const answer = answerTo(offer, HERE);
  ok(/^([vosctma]=[^\r\n]+\r\n)+$/.test(answer), "the caller's text cannot add a line to the answer");
  const reread = readOffer(answer, 4);
  deepStrictEqual(reread.terms.codec, codec, 'the answer names the codec that is sent');
  strictEqual(reread.streams.length, offer.streams.length, 'each stream is answered');
  strictEqual(reread.streams.filter(({ port }) => port > 0).length, 1, 'only one is taken up');
}
