// The reports of RFC 3550 section 6.4. Some SBCs end a call from which none comes.
import { randomBytes } from 'node:crypto';
import type { Clock } from '../../base/clock.js';
import { SAMPLES_PER_MILLISECOND } from '../audio/sound.js';
import type { RtpPacket } from './packet.js';

const [SENDER_REPORT, RECEIVER_REPORT, DESCRIPTION] = [200, 201, 202];
const SECONDS_FROM_1900 = 2_208_988_800;
const INTERVAL = 5000;

/** The first report of a compound packet, checked as in appendix A.2. `sentAt` is the middle of its NTP time. */
export function readRtcp(bytes: Buffer): { ssrc: number; sentAt: number | undefined } | undefined {
  let at = 0;
  while (at + 4 <= bytes.length && bytes.readUInt8(at) >> 6 === 2) at += 4 + 4 * bytes.readUInt16BE(at + 2);
  if (at !== bytes.length || at < 8) return undefined;
  const [type, words, ssrc] = [bytes.readUInt8(1), bytes.readUInt16BE(2), bytes.readUInt32BE(4)];
  if (type === SENDER_REPORT && words >= 6) return { ssrc, sentAt: bytes.readUInt32BE(10) };
  return type === RECEIVER_REPORT && words >= 1 ? { ssrc, sentAt: undefined } : undefined;
}

function packetOf(type: number, count: number, words: number[], rest = Buffer.alloc(0)): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4 + 4 * words.length), rest]);
  bytes.writeUInt32BE(2 ** 31 + count * 2 ** 24 + type * 2 ** 16 + bytes.length / 4 - 1);
  for (const [place, word] of words.entries()) bytes.writeUInt32BE(word >>> 0, 4 + 4 * place);
  return bytes;
}

/** What has come from one source (appendices A.3 and A.8). */
class Reception {
  private highest: number;
  private received = 0;
  private reported = { expected: 0, received: 0 };
  private jitter = 0;
  private transit: number | undefined = undefined;

  constructor(
    readonly ssrc: number,
    private readonly first: number,
  ) {
    this.highest = first;
  }

  add(sequence: number, transit: number | undefined): void {
    const ahead = (sequence - this.highest) & 0xffff;
    if (ahead < 0x8000) this.highest += ahead;
    this.received++;
    if (transit === undefined) return;
    this.jitter += (Math.abs((transit - (this.transit ?? transit)) | 0) - this.jitter) / 16;
    this.transit = transit;
  }

  /** A report block, but for its last two words. */
  report(): number[] {
    const { received, reported } = this;
    const expected = this.highest - this.first + 1;
    const due = expected - reported.expected;
    const fraction = due > 0 ? Math.floor((256 * Math.max(0, due - (received - reported.received))) / due) : 0;
    this.reported = { expected, received };
    return [
      this.ssrc,
      Math.min(255, fraction) * 2 ** 24 + ((expected - received) & 0xffffff),
      this.highest,
      this.jitter,
    ];
  }
}

/** Counts both directions of a stream, and writes our reports. */
export class Reporter {
  /** A CNAME item with a random name (RFC 7022), and the zeros that end the list. */
  private readonly name = Buffer.from(`\x01\x10${randomBytes(12).toString('base64')}\0\0`, 'latin1');
  private packets = 0;
  private octets = 0;
  private reception: Reception | undefined = undefined;
  private theirs: { sentAt: number; heardAt: number } | undefined = undefined;
  private due: number | undefined = undefined;

  constructor(private readonly clock: Clock) {}

  sent({ payload }: RtpPacket): void {
    this.packets++;
    this.octets += payload.length;
  }

  /** An event repeats its first timestamp, and so says nothing of jitter. */
  received({ ssrc, sequence, timestamp }: RtpPacket, isAudio: boolean): void {
    if (this.reception?.ssrc !== ssrc) this.reception = new Reception(ssrc, sequence);
    this.reception.add(sequence, isAudio ? this.clock.monotonic() * SAMPLES_PER_MILLISECOND - timestamp : undefined);
  }

  receivedReport(sentAt: number): void {
    this.theirs = { sentAt, heardAt: this.clock.monotonic() };
  }

  /** A compound packet, if one is due. `latest` is the packet whose time is now. */
  report(latest: RtpPacket): Buffer | undefined {
    const { clock, theirs } = this;
    const now = clock.monotonic();
    // Section 6.3.1: the first wait is halved, and each is spread at random.
    const wait = () => (INTERVAL * (0.5 + Math.random())) / (Math.E - 1.5);
    this.due ??= now + wait() / 2;
    if (now < this.due) return undefined;
    this.due = now + wait();

    const seconds = clock.now() / 1000 + SECONDS_FROM_1900;
    const sender = [seconds, (seconds % 1) * 2 ** 32, latest.timestamp, this.packets, this.octets];
    const echo = theirs ? [theirs.sentAt, ((now - theirs.heardAt) / 1000) * 2 ** 16] : [0, 0];
    const block = this.reception ? [...this.reception.report(), ...echo] : [];
    const [type, own] = this.packets > 0 ? [SENDER_REPORT, sender] : [RECEIVER_REPORT, []];
    return Buffer.concat([
      packetOf(type, this.reception ? 1 : 0, [latest.ssrc, ...own, ...block]),
      packetOf(DESCRIPTION, 1, [latest.ssrc], this.name),
    ]);
  }
}
