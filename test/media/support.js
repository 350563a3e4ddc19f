import { encode } from '../../src/media/audio/g711.js';
import { readRtp, writeRtp } from '../../src/media/rtp/packet.js';

export const KEYS = '123456789*0#';

/** A seeded generator of numbers from 0 to 1. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}

/** `parts` are [frequency, amplitude]. */
export function tone(milliseconds, ...parts) {
  const wave = (at) => parts.reduce((sum, [hz, size]) => sum + size * Math.sin((Math.PI * hz * at) / 4000), 0);
  return Int16Array.from({ length: milliseconds * 8 }, (_, at) => wave(at));
}

export function keyTone(key, { milliseconds = 100, low = 4000, high = 4000, errors = [0, 0] } = {}) {
  const place = KEYS.indexOf(key);
  const [row, column] = [[697, 770, 852, 941][Math.floor(place / 3)], [1209, 1336, 1477][place % 3]];
  return tone(milliseconds, [row * (1 + errors[0]), low], [column * (1 + errors[1]), high]);
}

export const rms = (sound) => Math.sqrt(sound.reduce((sum, sample) => sum + sample * sample, 0) / sound.length);

export const sdp = (address, ...media) =>
  ['v=0', `o=far 7 7 IN IP4 ${address}`, 's=-', `c=IN IP4 ${address}`, 't=0 0', ...media, ''].join('\r\n');

export const g711 = (port, events = 101) => [
  `m=audio ${port} RTP/AVP 0 8 ${events}`,
  `a=rtpmap:${events} telephone-event/8000`,
];

/** A caller's RTP stream. Each method gives the packets to send. */
export class RtpSource {
  sequence = 65_530;
  timestamp = 1000;

  audio(sound, payloadType = 0) {
    const packets = [];
    for (let at = 0; at < sound.length; at += 160, this.timestamp += 160) {
      packets.push(this.#packet(payloadType, encode(sound.subarray(at, at + 160), payloadType ? 'PCMA' : 'PCMU')));
    }
    return packets;
  }

  event(key, payloadType = 101) {
    const code = '0123456789*#'.indexOf(key);
    const reports = [1, 2, 3, 3, 3].map((step) => Uint8Array.of(code, step === 3 ? 0x8a : 0x0a, step, 0));
    const packets = reports.map((report) => this.#packet(payloadType, report));
    this.timestamp += 1600;
    return packets;
  }

  #packet(payloadType, payload) {
    const { timestamp } = this;
    return writeRtp({ marker: false, payloadType, sequence: this.sequence++, timestamp, ssrc: 77, payload });
  }
}

/** A MediaSocket that keeps what is sent. */
export function memorySocket(clock, port = 40000) {
  return {
    port,
    sent: [],
    reports: [],
    closed: false,
    send(bytes, to) {
      this.sent.push({ ...readRtp(bytes), bytes, to: `${to.address}:${to.port}`, at: clock.monotonic() });
    },
    sendControl(bytes, to) {
      this.reports.push({ bytes, to: `${to.address}:${to.port}`, at: clock.monotonic() });
    },
    close() {
      if (!this.closed) this.onClose?.();
      this.closed = true;
    },
    deliver(packets, address, sourcePort) {
      for (const packet of this.closed ? [] : packets) this.onPacket(packet, { address, port: sourcePort });
    },
  };
}
