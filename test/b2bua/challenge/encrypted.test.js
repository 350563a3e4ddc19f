import { expect, test } from 'vitest';
import { saveCall } from '../../../src/b2bua/saving/saved-call.js';
import { decode } from '../../../src/media/audio/g711.js';
import { joined } from '../../../src/media/audio/sound.js';
import { promptFor } from '../../../src/media/prompts.js';
import { readRtp } from '../../../src/media/rtp/packet.js';
import { readRtcp } from '../../../src/media/rtp/rtcp.js';
import { SrtpContext } from '../../../src/media/rtp/srtp.js';
import { readOffer } from '../../../src/media/sdp/answer.js';
import { RtpSource, rms, sdp } from '../../media/support.js';
import { CARRIER, PBX } from '../simulated.js';
import { asking, EVENTS } from './support.js';

const key = (letter) => letter.repeat(40);
const secure = (address, letter, { profile = 'SAVP', suite = 80, more = '' } = {}) =>
  sdp(
    address,
    `m=audio 4000 RTP/${profile} 0 96`,
    EVENTS,
    ...(letter ? [`a=crypto:7 AES_CM_128_HMAC_SHA1_${suite} inline:${key(letter)}${more}`] : []),
  );
/** For what the author of this SDP sends. */
const contextOf = (body) => new SrtpContext(readOffer(body).terms.crypto.theirs);
const press5 = (body) => {
  const context = contextOf(body);
  return new RtpSource().event('5', 96).map((packet) => context.protect(packet));
};

/** A call with this offer, that has passed and rings at the PBX. */
async function passed(site, body) {
  const call = await site.asked({ body });
  call.socket.deliver(press5(body), CARRIER, 4000);
  await site.clock.advance(800);
  return { ...call, received: await site.pbx.next('INVITE') };
}

test.each([{}, { suite: 32 }, { more: '|2^31|1:1' }, { more: ' UNENCRYPTED_SRTCP' }, { profile: 'AVP' }])(
  'an offer with keys %j is asked in SRTP, and only its own packets count',
  async (options) => {
    const { asked, clock, pbx, log } = await asking();
    const body = secure(CARRIER, 'c', options);
    const { answer, socket, press } = await asked({ body });
    expect(answer.body).toContain(`RTP/${options.profile ?? 'SAVP'} 0 96`);
    expect(answer.body).toMatch(`a=crypto:7 AES_CM_128_HMAC_SHA1_${options.suite ?? 80} inline:`);
    press('5');
    socket.deliver(press5(secure(CARRIER, 'x', options)), CARRIER, 4000);
    await clock.advance(4000);
    expect(await pbx.heard()).toEqual([]);

    const ours = contextOf(answer.body);
    const heard = joined(...socket.sent.map(({ bytes }) => decode(readRtp(ours.unprotect(bytes)).payload, 'PCMU')));
    const prompt = promptFor('5', {});
    expect(rms(prompt.map((sample, at) => sample - heard[at]))).toBeLessThan(rms(prompt) / 20);
    expect(readRtcp(ours.unprotectControl(socket.reports[0].bytes)).ssrc).toBe(socket.sent[0].ssrc);

    socket.deliver(press5(body), CARRIER, 4000);
    await clock.advance(800);
    expect((await pbx.next('INVITE')).body).toBe(body);
    expect(JSON.stringify(log.lines)).not.toMatch(/inline|cccc/);
  },
);

test('a new key in mid-question is taken up, and the PBX is called with it', async () => {
  const { asked, carrier, clock, pbx } = await asking();
  const { a, socket, answer } = await asked({ body: secure(CARRIER, 'c') });
  const body = secure(CARRIER, 'd');
  const reInvite = a.send('INVITE', { body });
  expect((await carrier.final(reInvite)).body).toBe(answer.body);
  a.ack(reInvite);
  await clock.advance(0);
  socket.deliver(press5(body), CARRIER, 4000);
  await clock.advance(800);
  expect((await pbx.next('INVITE')).body).toBe(body);
});

test.each([
  ['a new key', 'd'],
  ['no key', undefined],
])('a carrier that answers the join with %s has that passed on to the PBX', async (_, letter) => {
  const site = await asking();
  const { carrier, pbx, accept, outcomes, gate } = site;
  const optional = { profile: 'AVP' };
  const { received } = await passed(site, secure(CARRIER, 'c', optional));
  await accept(pbx, received, secure(PBX, 'p', optional));
  await accept(carrier, await carrier.next('INVITE'), secure(CARRIER, letter, optional));
  const update = await pbx.next('INVITE');
  expect(/inline:(.*)/.exec(update.body)?.[1]).toBe(letter && key(letter));
  await accept(pbx, update, secure(PBX, letter && 'p', optional));
  expect([await carrier.heard(), outcomes()]).toMatchObject([[], [{ result: 'answered' }]]);
  expect(JSON.stringify([...gate.calls.established].map(saveCall))).not.toMatch(/inline|pppp|dddd/);
});

test('a caller who needs SRTP is never offered plain audio', async () => {
  const site = await asking();
  const { carrier, pbx, accept, outcomes, expectByes } = site;
  const { received } = await passed(site, secure(CARRIER, 'c'));
  const plain = secure(PBX, undefined, { profile: 'AVP' });
  pbx.reply(received, 183, { body: plain });
  await accept(pbx, received, plain);
  await expectByes(carrier, pbx);
  expect([carrier.take('INVITE'), outcomes()]).toMatchObject([undefined, [{ challenge: { detail: 'not-joined' } }]]);
});
