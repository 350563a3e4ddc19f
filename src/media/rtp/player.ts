// Cuts sounds into packets and keeps them in time. Between sounds it sends silence, as some carriers hang up without it.
import { randomInt } from 'node:crypto';
import type { Clock, Timer } from '../../base/clock.js';
import { encode, type Law } from '../audio/g711.js';
import { SAMPLES_PER_MILLISECOND, type Sound, silence } from '../audio/sound.js';
import type { RtpPacket } from './packet.js';

export interface Codec {
  law: Law;
  payloadType: number;
  /** Milliseconds of audio in a packet. */
  packetTime: number;
}

/** After a longer stall, the sound goes on from where it was: a burst would only overflow the far end's buffer. */
const CATCH_UP = 100;

export class Player {
  private playing: { sound: Sound; at: number; done: (() => void) | undefined } | undefined = undefined;
  private timer: Timer | undefined = undefined;
  private state: 'new' | 'running' | 'stopped' = 'new';
  private due = 0;
  private marker = true;
  private readonly ssrc = randomInt(2 ** 32);
  /** In the lower half, as some receivers take an early wrap badly. */
  private sequence = randomInt(2 ** 15);
  private timestamp = randomInt(2 ** 31);

  constructor(
    private readonly clock: Clock,
    public codec: Codec,
    private readonly send: (packet: RtpPacket) => void,
  ) {}

  start(): void {
    if (this.state !== 'new') return;
    this.state = 'running';
    this.due = this.clock.monotonic();
    this.tick();
  }

  stop(): void {
    this.state = 'stopped';
    this.timer?.cancel();
  }

  /** Replaces what is playing, whose `done` is then never called. */
  play(sound: Sound, done?: () => void): void {
    this.playing = { sound, at: 0, done };
  }

  private tick(): void {
    const late = this.clock.monotonic() - this.due;
    if (late > CATCH_UP) {
      this.due += late;
      this.timestamp += Math.round(late * SAMPLES_PER_MILLISECOND);
      this.marker = true;
    }
    // Each packet has its own time, so lateness never adds up. A timer may fire up to a millisecond early.
    while (this.state === 'running' && this.due < this.clock.monotonic() + 1) this.sendNext();
    if (this.state !== 'running') return;
    this.timer = this.clock.after(Math.floor(this.due - this.clock.monotonic()), () => this.tick());
  }

  private sendNext(): void {
    const { playing, marker, ssrc, sequence, timestamp } = this;
    const { law, payloadType, packetTime } = this.codec;
    const frame = silence(packetTime);
    if (playing) {
      frame.set(playing.sound.subarray(playing.at, playing.at + frame.length));
      playing.at += frame.length;
    }
    this.send({ marker, payloadType, sequence, timestamp, ssrc, payload: encode(frame, law) });
    this.marker = false;
    this.sequence++;
    this.timestamp += frame.length;
    this.due += packetTime;
    if (!playing || playing.at < playing.sound.length) return;
    this.playing = undefined;
    playing.done?.();
  }
}
