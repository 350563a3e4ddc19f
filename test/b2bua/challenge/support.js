import { decode } from '../../../src/media/audio/g711.js';
import { joined } from '../../../src/media/audio/sound.js';
import { g711, RtpSource, sdp } from '../../media/support.js';
import { CARRIER, PBX, simulated } from '../simulated.js';

export const OFFER = sdp(CARRIER, ...g711(4000, 96));
export const EVENTS = 'a=rtpmap:96 telephone-event/8000';
export const answerAt = (address, port, ...more) => sdp(address, `m=audio ${port} RTP/AVP 0 96`, EVENTS, ...more);
export const PBX_ANSWER = answerAt(PBX, 5000);
export const CARRIER_ANSWER = answerAt(CARRIER, 4000);
export const originOf = ({ body }) => /^o=(.*)/m.exec(body)[1].split(' ');

/** A site whose first rule challenges for the key 5. `fallback` is its `else`, and `more` further lines of rules. */
export async function asking({ fallback, more = '', mode = 'enforce', challenge, dns, ...settings } = {}) {
  const action = fallback ? `{ action: challenge, else: ${fallback} }` : 'challenge';
  const files = { 'policies/default.yaml': `mode: ${mode}\nrules:\n  - { name: ask, then: ${action} }\n${more}` };
  const site = await simulated({ files, dns, settings: { challenge: { digit: '5', ...challenge }, ...settings } });
  const { carrier, pbx, clock, ports, seen } = site;

  /** A call that has been answered, and unless `ack` is false acknowledged. */
  async function asked({ ack = true, ...options } = {}) {
    const invite = carrier.send(carrier.invite({ body: OFFER, ...options }));
    const answer = await carrier.final(invite);
    await carrier.next(100);
    const a = carrier.dialog(invite, answer);
    if (ack) a.ack();
    await clock.advance(0);
    const socket = ports.opened.at(-1);
    const source = new RtpSource();
    return {
      ...{ invite, answer, a, socket },
      press: (key) => socket.deliver(source.event(key, 96), CARRIER, 4000),
      say: (sound) => socket.deliver(source.audio(sound), CARRIER, 4000),
      /** What the caller hears over the next `time`. */
      async listen(time) {
        const from = socket.sent.length;
        await clock.advance(time);
        return joined(...socket.sent.slice(from).map(({ payload }) => decode(payload, 'PCMU')));
      },
    };
  }

  /** ... that has passed, and rings at the PBX. */
  async function ringing(options) {
    const call = await asked(options);
    call.press('5');
    await clock.advance(800);
    return { ...call, received: await pbx.next('INVITE') };
  }

  /** ... that the PBX has answered. `rejoin` is our re-INVITE to the carrier. */
  async function joining(options, reply) {
    const call = await ringing(options);
    const b = pbx.dialog(call.received, pbx.reply(call.received, 200, { body: PBX_ANSWER, ...reply }));
    await pbx.next('ACK');
    return { ...call, b, rejoin: await carrier.next('INVITE') };
  }

  async function accept(peer, invite, body, headers) {
    peer.reply(invite, 200, { body, headers });
    await peer.next('ACK');
  }

  async function refuse(peer, invite, status, headers) {
    peer.reply(invite, status, { headers });
    await peer.next('ACK');
  }

  /** Answers each peer's BYE, and sees that the call leaves nothing behind. */
  async function expectByes(...peers) {
    const byes = [];
    for (const peer of peers) {
      byes.push(await peer.next('BYE'));
      peer.reply(byes.at(-1), 200);
    }
    await site.expectNothingLeft();
    return byes;
  }

  const outcomes = () => seen.inbound.map(({ outcome }) => outcome);
  return { ...site, asked, ringing, joining, accept, refuse, expectByes, outcomes };
}
