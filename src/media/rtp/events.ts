// Keys sent as named events (RFC 4733). Each is reported many times, and any of the reports may be lost or late.
import { FAX, type Signal } from '../audio/tone-detector.js';
import type { RtpPacket } from './packet.js';

const KEYS = '0123456789*#ABCD';
/** CNG, in RFC 4734. */
const CALLING_TONE = 36;
const REPORT = 4;
const REMEMBERED = 16;

export function signalOfEvent(code: number): Signal | undefined {
  return code === CALLING_TONE ? FAX : KEYS[code];
}

export class EventReader {
  /** An event is known by its source, its start and its code. */
  private readonly seen: string[] = [];

  /** The events that no earlier packet has reported. */
  read({ payload, ssrc, timestamp }: RtpPacket): Signal[] {
    const found: Signal[] = [];
    // Section 2.5.1.5: a packet may hold several, each starting where the last one ends.
    for (let at = 0, start = timestamp; at + REPORT <= payload.length; at += REPORT) {
      const [code = 0, , high = 0, low = 0] = payload.subarray(at, at + REPORT);
      const event = `${ssrc} ${start} ${code}`;
      start = (start + high * 256 + low) >>> 0;
      const signal = signalOfEvent(code);
      if (!signal || this.seen.includes(event)) continue;
      if (this.seen.push(event) > REMEMBERED) this.seen.shift();
      found.push(signal);
    }
    return found;
  }
}
