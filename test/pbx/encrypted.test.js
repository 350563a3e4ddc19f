// Two real Asterisks, as carrier and PBX, with stirgate between them over TLS and SRTP.
import { existsSync, readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { createRoot, createTlsCertificate } from '../../dist/lab/pki/pki.js';
import { writeWav } from '../../dist/media/audio/wav.js';
import { likeness } from '../interop/support/likeness.js';
import { freePort, Rig, until } from '../interop/support/rig.js';
import { startStirgate } from '../interop/support/stirgate.js';
import { test } from '../interop/support/test.js';
import { tone } from '../media/support.js';
import { placeCall, startAsterisk } from './support/asterisk.js';

const [GATE, PBX, CARRIER] = ['127.0.0.1', '127.0.0.2', '127.0.0.3'];
const MODULES = ['pbx_spool', 'app_mixmonitor', 'app_senddtmf'];
const TONES = { carrier: 500, early: 800, pbx: 1200 };

// One recording cannot span the join: it may drop a new stream whose sequence numbers lie behind the old one's.
const dialPlan = (rig) => {
  const record = (name) => `MixMonitor(,r(${rig.path(name)}.wav),mv ${rig.path(name)}.wav ${rig.path(name)})`;
  return `[asked]
    exten => s,1,${record('question')}
     same => n,Wait(3.5)
     same => n,StopMixMonitor()
     same => n,SendDTMF(5)
     same => n,Wait(2.5)
     same => n,${record('heard')}
     same => n,Playback(${rig.path('carrier')})
    [calls]
    exten => _+X.,1,Progress()
     same => n,Playback(${rig.path('early')},noanswer)
     same => n,Answer()
     same => n,${record('heard')}
     same => n,Playback(${rig.path('pbx')})
    [report]
    exten => s,1,${record('confirmation')}
     same => n,Wait(10)`;
};

/** Seconds in which one frequency has nine tenths of the power. */
function secondsOf(frequency, samples) {
  let frames = 0;
  for (let start = 0; start + 160 <= samples.length; start += 160) {
    const frame = [...samples.subarray(start, start + 160)];
    const along = (wave) =>
      frame.reduce((sum, sample, at) => sum + sample * wave((Math.PI * frequency * at) / 4000), 0);
    const total = frame.reduce((sum, sample) => sum + sample ** 2, 0);
    frames += total > 1e6 && (along(Math.cos) ** 2 + along(Math.sin) ** 2) / 80 > 0.9 * total;
  }
  return frames / 50;
}

async function recording({ rig }, name) {
  await until(`the recording "${name}"`, () => existsSync(rig.path(name)));
  return new Int16Array(Uint8Array.from(readFileSync(rig.path(name))).buffer);
}

test.for([
  ['the 80-bit tag', ''],
  ['the 32-bit tag', 'srtp_tag_32=yes'],
])(
  'with %s, the caller hears the question, early media and then the PBX, which hears him',
  async ([, more], { rig }) => {
    const root = await createRoot();
    const { chain, key } = await createTlsCertificate(root, { hosts: [GATE, PBX, CARRIER] });
    const tls = {
      cert: rig.write('cert.pem', chain),
      key: rig.write('key.pem', key),
      ca: rig.write('ca.pem', root.certificate),
    };
    const port = await freePort();

    async function exchange(address) {
      const own = new Rig();
      rig.onClose(() => own.close());
      for (const [name, frequency] of Object.entries(TONES))
        own.write(`${name}.wav`, writeWav(tone({ carrier: 8000, early: 3500, pbx: 3000 }[name], [frequency, 8000])));
      const pjsip = `[tls]\ntype=transport\nprotocol=tls\nmethod=tlsv1_2\nbind=${address}:${port}
      cert_file=${tls.cert}\npriv_key_file=${tls.key}\nca_list_file=${tls.ca}
      [gate]\ntype=endpoint\ncontext=calls\naors=gate\ntransport=tls\nallow=!all,ulaw\ndirect_media=no
      media_encryption=sdes\nmedia_address=${address}\nbind_rtp_to_media_address=yes\n${more}
      [gate]\ntype=aor\ncontact=sip:${GATE}:${port}\\;transport=tls
      [gate]\ntype=identify\nendpoint=gate\nmatch=${GATE}`;
      return {
        rig: own,
        ...(await startAsterisk(own, { 'pjsip.conf': pjsip, 'extensions.conf': dialPlan(own) }, MODULES)),
      };
    }

    rig.write('policies/default.yaml', 'rules: [{ name: ask, then: challenge }]');
    const [carrier, pbx, gate] = await Promise.all([
      exchange(CARRIER),
      exchange(PBX),
      startStirgate(rig, {
        listen: `tls://${GATE}:${port}`,
        tls,
        trunks: { carrier: { sources: CARRIER } },
        pbx: { targets: `tls://${PBX}:${port}`, 'probe-every': '0s' },
        policies: 'policies',
        challenge: { digit: 5 },
        spam: { 'report-code': '*77' },
      }),
    ]);
    placeCall(carrier.rig, { channel: '+12025550199@gate', caller: '+13035550100', context: 'asked' });
    const [atCarrier, atPbx] = [await recording(carrier, 'heard'), await recording(pbx, 'heard')];
    expect(likeness(await recording(carrier, 'question'), 'press-5')).toBeGreaterThan(0.9);
    expect(secondsOf(TONES.early, atCarrier)).toBeGreaterThan(1);
    expect(secondsOf(TONES.pbx, atCarrier)).toBeGreaterThan(2);
    expect(secondsOf(TONES.carrier, atPbx)).toBeGreaterThan(2);
    expect(await gate.calls()).toMatchObject([{ challenge: 'passed', result: 'answered' }]);

    placeCall(pbx.rig, { channel: '*77@gate', caller: '+12025550199', context: 'report' });
    expect(likeness(await recording(pbx, 'confirmation'), 'reported')).toBeGreaterThan(0.9);
    expect(gate.program.output).not.toContain('inline:');
  },
);
