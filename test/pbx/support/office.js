// An office on a real Asterisk, with stirgate beside it or in front, under the shipped dial plans as they stand.

import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { decode } from '../../../dist/media/audio/g711.js';
import { displayName } from '../../../dist/sip/address.js';
import { toWire } from '../../../dist/sip/syntax.js';
import { freePort, until } from '../../interop/support/rig.js';
import { startSigning } from '../../interop/support/signing.js';
import { startStirgate } from '../../interop/support/stirgate.js';
import { Peer } from '../../support/peer.js';
import { startAsterisk } from './asterisk.js';

const HOSTS = { stirgate: '127.0.0.1', pbx: '127.0.0.2', carrier: '127.0.0.3', 101: '127.0.0.4', 102: '127.0.0.5' };
export const PBX_TOKEN = 'the-token-that-asterisk-holds';
export const CALLER = '+13035550100';
export const LINES = {
  desk: '+12025550199',
  group: '+12025550190',
  menu: '+12025550191',
  queue: '+12025550192',
  forwarded: '+12025550193',
  mailbox: '+12025550194',
  main: '+12025550195',
};
export const shipped = (name) => fileURLToPath(new URL(`../../../deploy/asterisk/${name}`, import.meta.url));

export const sdp = (address, port, profile = 'RTP/AVP', more = '') =>
  `v=0\r\no=- 1 1 IN IP4 ${address}\r\ns=-\r\nc=IN IP4 ${address}\r\nt=0 0\r\nm=audio ${port} ${profile} 0\r\n${more}`;

const endpoint = (name, peer, context) => `
  [${name}]
  type=endpoint
  context=${context}
  aors=${name}
  disallow=all
  allow=ulaw
  direct_media=no
  media_address=${HOSTS.pbx}
  bind_rtp_to_media_address=yes
  ${name === 'carrier' ? 'trust_id_inbound=yes\nmedia_encryption=sdes\nmedia_encryption_optimistic=yes' : `callerid=<${LINES.desk}>`}
  [${name}]
  type=aor
  contact=sip:${name === 'carrier' ? '' : `${name}@`}${peer.hostPort}
  [${name}]
  type=identify
  endpoint=${name}
  match=${peer.address}`;

/** What the site had before: its inbound routes, and what its phones may dial. */
const ownDialPlan = (rig, dial) => `
  [from-trunk]
  exten => ${LINES.desk},1,Dial(PJSIP/101,20)
  exten => ${LINES.mailbox},1,Dial(PJSIP/101,20)
   same => n,VoiceMail(101,s)
  exten => ${LINES.group},1,Dial(PJSIP/101&PJSIP/102,20)
  exten => ${LINES.menu},1,Answer()
   same => n,BackGround(${rig.path('asterisk/lib/greeting')},,,choices)
  exten => ${LINES.queue},1,Answer()
   same => n,Queue(sales,r)
  exten => ${LINES.forwarded},1,Goto(phones,+16175550142,1)
  exten => ${LINES.main},1,Set(GROUP()=lines)
   same => n,ExecIf($[\${GROUP_COUNT(lines)} > 10]?Congestion())
   same => n,Dial(PJSIP/101,120)
   same => n,Set(GROUP()=released)
  exten => 7002,1,Queue(both,r)
  exten => 7001,1,Set(looked=\${CURL(\${LOOKUP})})
   same => n,Busy(1)
  exten => 7000,1,VoiceMail(101,s)
  [choices]
  exten => 1,1,Dial(PJSIP/101,20)
  [phones]
  include => stirgate-report
  exten => _[+0-9]X.,1,${dial}`;

const DIAL = {
  beside: `Gosub(stirgate-outbound,s,1(\${EXTEN}))\n same => n,Dial(PJSIP/\${EXTEN}@carrier)`,
  'in front': `Gosub(stirgate-dial,s,1(\${EXTEN},carrier))`,
};

/** The PBX, its carrier and two phones. `dialPlan` is the text that brings stirgate's in; `pjsip` adds to its settings. */
export async function startPbx(rig, { place, port, carrier, dialPlan, pjsip = '', context }) {
  const phones = {
    101: await Peer.open('udp', { address: HOSTS[101] }),
    102: await Peer.open('udp', { address: HOSTS[102] }),
  };
  const asterisk = await startAsterisk(rig, {
    'pjsip.conf': `[udp]\ntype=transport\nprotocol=udp\nbind=${HOSTS.pbx}:${port}
      ${endpoint('carrier', carrier, context ?? (place === 'beside' ? 'stirgate-screen' : 'round-stirgate'))}
      ${endpoint('101', phones[101], 'phones')}${endpoint('102', phones[102], 'phones')}\n${pjsip}`,
    'extensions.conf': `[globals]\nOFFICE=ours\n${ownDialPlan(rig, DIAL[place])}\n${dialPlan}`,
    'voicemail.conf': '[general]\nformat = wav\n[default]\n101 => 1234,Desk',
    'queues.conf':
      '[general]\n[sales]\nstrategy = ringall\ntimeout = 20\nmember => PJSIP/102\n[both]\nstrategy = ringall\nsetinterfacevar = yes\nmember => PJSIP/101\nmember => PJSIP/102',
  });
  const address = { address: HOSTS.pbx, port };
  for (const peer of [carrier, ...Object.values(phones)]) peer.remote = address;
  return { asterisk, phones, address };
}

export const openCarrier = () => Peer.open('udp', { address: HOSTS.carrier });
export const pbxPort = () => freePort(HOSTS.pbx);

export async function openOffice(
  rig,
  place,
  { rules = '', settings, globals = true, token = PBX_TOKEN, editTrunk = (text) => text } = {},
) {
  const [carrier, port, signing] = await Promise.all([openCarrier(), pbxPort(), startSigning(rig)]);
  rig.write('policies/default.yaml', rules);
  const sip =
    place === 'beside'
      ? { listen: undefined, trunks: undefined }
      : {
          trunks: { carrier: { sources: HOSTS.carrier, target: carrier.url } },
          pbx: { targets: `udp://${HOSTS.pbx}:${port}`, 'probe-every': '0s' },
        };
  const http = { listen: `${HOSTS.stirgate}:0`, tokens: { pbx: { role: 'pbx', token: PBX_TOKEN } } };
  const challenge = { digit: '5', tries: 2, wait: '1s' };
  const gate = await startStirgate(rig, {
    ...signing.settings,
    ...sip,
    http,
    challenge,
    policies: 'policies',
    stop: { drain: '0s' },
    ...settings,
  });

  const trunk = () =>
    `${editTrunk(readFileSync(shipped('pjsip.conf'), 'utf8'))
      .replace('192.0.2.10:5060', gate.udp)
      .replaceAll('192.0.2.10', HOSTS.stirgate)}
    [stirgate](+type=endpoint)\nmedia_address=${HOSTS.pbx}\nbind_rtp_to_media_address=yes`;
  const values = globals ? `[globals]\nSTIRGATE_URL=${gate.http}\nSTIRGATE_TOKEN=${token}` : '';
  const pbx = await startPbx(rig, {
    ...{ place, port, carrier },
    dialPlan: `${values}\n#include ${shipped(place === 'beside' ? 'beside.conf' : 'extensions.conf')}`,
    pjsip: place === 'beside' ? '' : trunk(),
  });
  if (place !== 'beside') await pbx.asterisk.program.printed(/Endpoint stirgate is now Reachable/);
  const entrance = place === 'beside' ? pbx.address : { address: HOSTS.stirgate, port: Number(gate.udp.split(':')[1]) };

  /** The newest call of this caller, once it `fits`. */
  const logged = (caller, fits) =>
    until(
      `the log to have what became of ${caller}`,
      async () => (await gate.calls()).find((call) => call.caller === caller && fits(call)),
      10_000,
    );
  const signed = async (caller = CALLER, more) =>
    (await signing.identity({ caller, ...more })).replace('Identity: ', '');
  return {
    ...pbx,
    ...callsAt(rig, { ...pbx, carrier, entrance }),
    carrier,
    gate,
    api: gate.get,
    logged,
    signed,
    signing,
  };
}

/** Keeps the audio that comes to it. */
async function openEar(rig, address) {
  const socket = createSocket('udp4').bind(0, address);
  await once(socket, 'listening');
  rig.onClose(() => socket.close());
  const ear = { port: socket.address().port, loudPackets: 0 };
  socket.on('message', (packet) => {
    if (decode(packet.subarray(12), 'PCMU').some((sample) => Math.abs(sample) > 2000)) ear.loudPackets++;
  });
  return ear;
}

/** Answers whatever else comes within a dialog, such as stirgate's re-INVITE or Asterisk's BYE. */
function obliging(peer, body) {
  const deliver = peer.deliver.bind(peer);
  peer.deliver = (wire, source) => {
    deliver(wire, source);
    const request = peer.take((it) => it.toTag && ['INVITE', 'UPDATE', 'BYE'].includes(it.method));
    if (request) peer.reply(request, 200, { body: request.method === 'INVITE' ? body : '' });
    if (request?.method === 'BYE') peer.inbox.push(request);
  };
}

export function callsAt(rig, { carrier, phones, entrance, address }) {
  for (const peer of [carrier, ...Object.values(phones)]) obliging(peer, sdp(peer.address, 4000));

  async function place(peer, to, { caller = CALLER, name, called = LINES.desk, headers, offer = sdp }) {
    const ear = await openEar(rig, peer.address);
    const From = `${name ? `"${toWire(name).replace(/["\\]/g, '\\$&')}" ` : ''}<sip:${caller}@carrier.example>;tag=${ear.port}`;
    const invite = peer.invite({
      uri: `sip:${called}@${to.address}`,
      headers: { From, ...headers },
      body: offer(peer.address, ear.port),
    });
    peer.send(invite, to);
    let dialog;
    return {
      ear,
      invite,
      /** Resolves to the final response, which it acknowledges. */
      async final() {
        const response = await peer.final(invite);
        dialog = peer.dialog(invite, response);
        if (response.status < 300) dialog.ack();
        else peer.ackFailure(invite, response);
        return response;
      },
      press: (key) =>
        peer.final(
          dialog.send('INFO', {
            headers: { 'Content-Type': 'application/dtmf-relay' },
            body: `Signal=${key}\r\nDuration=160\r\n`,
          }),
        ),
      hangUp: () => peer.final(dialog.send('BYE')),
      hungUpOn: () => peer.next((it) => it.method === 'BYE' && it.callId === invite.callId),
      hears: () => until('audio', () => ear.loudPackets > 10, 10_000),
    };
  }

  /** The next call to a phone or to the carrier. `shown` is the name on its display. */
  async function rings(peer) {
    const invite = await peer.next((it) => it.method === 'INVITE' && !it.toTag);
    peer.reply(invite, 180);
    const sameCall = (method) => (it) => it.method === method && it.callId === invite.callId;
    return {
      invite,
      shown: displayName(invite.from),
      refuse: (status = 486) => peer.reply(invite, status),
      async answer() {
        peer.reply(invite, 200, { body: sdp(peer.address, 4000) });
        await peer.next(sameCall('ACK'));
      },
      async cancelled() {
        peer.reply(await peer.next(sameCall('CANCEL')), 200);
        peer.reply(invite, 487);
      },
    };
  }

  const call = (options = {}) => place(carrier, options.round ? address : entrance, options);
  /** What the desk's phone shows for a call, which it then refuses. */
  async function shownFor(options) {
    const placed = await call(options);
    const ringing = await rings(phones[101]);
    ringing.refuse();
    await placed.final();
    return ringing.shown;
  }
  return { call, rings, shownFor, dial: (phone, called) => place(phones[phone], address, { caller: phone, called }) };
}
