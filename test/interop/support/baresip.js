import { once } from 'node:events';
import { connect } from 'node:net';
import { freePort } from './rig.js';

const RATE = 8000;
const FRAMES_PER_SECOND = 50;
const FRAME = RATE / FRAMES_PER_SECOND;
const WAV_HEADER_BYTES = 44;

// What it plays goes to file descriptor 3. Its own recorder, sndfile, does not resume after a hold in version 1.0.
const SOUND_CARD = 'pcm.nowhere { type null }\npcm.loudspeaker { type file slave.pcm nowhere file 3 format raw }\n';

/**
 * Starts a softphone that plays a steady `tone` (Hz), records what it hears and answers by itself.
 * Its RTP sockets bind every interface whatever its settings say, so run it in a network namespace of its own.
 * `settings` are further lines of its configuration. With a `certificate` file, which holds the key too, it uses TLS and SRTP.
 */
export async function startSoftphone(rig, { name, number, host, tone, port: fixedPort, settings, certificate }) {
  const [port, controlPort] = [fixedPort ?? (await freePort(host)), await freePort(host)];
  const config = {
    sip_listen: `${host}:${port}`,
    net_interface: host,
    // It dials addresses only. Should it ever look up a name, the query goes to a port on which nothing listens.
    dns_server: `${host}:${await freePort(host)}`,
    audio_source: `aufile,${rig.write(`${name}/tone.wav`, toneFile(tone, 90))}`,
    audio_player: 'alsa,loudspeaker',
    audio_alert: 'alsa,nowhere',
    ausrc_srate: RATE,
    ausrc_channels: 1,
    ctrl_tcp_listen: `${host}:${controlPort}`,
    statmode_default: 'off',
    ringback_disabled: 'yes',
    module_path: '/usr/lib/baresip/modules',
    ...(certificate && { sip_certificate: certificate }),
    ...settings,
  };
  const lines = [
    ...Object.entries(config).map(([key, value]) => `${key} ${value}`),
    ...['g711', 'aufile', 'alsa', 'srtp'].map((module) => `module ${module}.so`),
    ...['account', 'menu', 'ctrl_tcp'].map((module) => `module_app ${module}.so`),
  ];
  rig.write(`${name}/config`, `${lines.join('\n')}\n`);
  rig.write(
    `${name}/accounts`,
    `<sip:${number}@${host}${certificate ? ';transport=tls>;mediaenc=srtp-mand' : '>'};regint=0;answermode=auto;audio_codecs=PCMU\n`,
  );
  const program = rig.start(name, 'baresip', ['-4', '-s', '-f', rig.path(name)], {
    env: { ALSA_CONFIG_PATH: rig.write(`${name}/alsa.conf`, SOUND_CARD) },
    stdio: ['ignore', 'pipe', 'pipe', 'pipe'],
  });
  const frames = record(program.child.stdio[3]);
  await program.listening('tcp', host, controlPort);

  const control = connect(controlPort, host).on('error', () => {});
  await once(control, 'connect');
  rig.onClose(() => control.destroy());
  let events = '';
  control.setEncoding('utf8').on('data', (text) => {
    events += text;
  });

  return {
    program,
    url: certificate ? `tls://${host}:${port + 1}` : `udp://${host}:${port}`,
    command(command, params = '') {
      const json = JSON.stringify({ command, params });
      control.write(`${json.length}:${json},`);
    },
    event: (type) => program.until(type, () => events.includes(`"type":"${type}"`)),
    /** Seconds of sound that it has heard, silence aside. */
    heard: () => frames.length / FRAMES_PER_SECOND,
    /** All of that sound, as samples. */
    recording: () => new Int16Array(Uint8Array.from(Buffer.concat(frames)).buffer),
    /** Waits for one more second of sound, and returns the share of its power that is at `frequency`. */
    async listenFor(frequency) {
      const start = frames.length;
      await program.until('a second of sound', () => frames.length >= start + FRAMES_PER_SECOND);
      return shareOfPower(frames.slice(start), frequency);
    },
  };
}

/** Keeps the frames that are not silent. The card has no clock, so it plays silence as fast as it is read. */
function record(loudspeaker) {
  const frames = [];
  const silence = Buffer.alloc(2 * FRAME);
  let unread = Buffer.alloc(0);
  loudspeaker.on('data', (chunk) => {
    for (unread = Buffer.concat([unread, chunk]); unread.length >= silence.length; ) {
      const frame = unread.subarray(0, silence.length);
      if (!frame.equals(silence)) frames.push(Buffer.from(frame));
      unread = unread.subarray(silence.length);
    }
    loudspeaker.pause();
    setTimeout(() => loudspeaker.resume(), 10);
  });
  return frames;
}

function toneFile(frequency, seconds) {
  const file = Buffer.alloc(WAV_HEADER_BYTES + 2 * RATE * seconds);
  file.write('RIFF....WAVEfmt ....................data');
  const [pcmMono, sixteenBits] = [0x1_0001, 0x10_0002];
  const words = {
    4: file.length - 8,
    16: 16,
    20: pcmMono,
    24: RATE,
    28: 2 * RATE,
    32: sixteenBits,
    40: 2 * RATE * seconds,
  };
  for (const [offset, value] of Object.entries(words)) file.writeUInt32LE(value, Number(offset));
  for (let n = 0; n < RATE * seconds; n++) {
    file.writeInt16LE(Math.round(12_000 * Math.sin((2 * Math.PI * frequency * n) / RATE)), WAV_HEADER_BYTES + 2 * n);
  }
  return file;
}

/** From 0 to 1. Each frame is taken alone, so that a lost packet's jump in phase does not count. */
function shareOfPower(frames, frequency) {
  let [atFrequency, total] = [0, 0];
  for (const frame of frames) {
    let [real, imaginary] = [0, 0];
    for (let n = 0; n < FRAME; n++) {
      const [sample, angle] = [frame.readInt16LE(2 * n), (2 * Math.PI * frequency * n) / RATE];
      real += sample * Math.cos(angle);
      imaginary += sample * Math.sin(angle);
      total += sample ** 2;
    }
    atFrequency += (2 * (real ** 2 + imaginary ** 2)) / FRAME;
  }
  return atFrequency / total;
}
