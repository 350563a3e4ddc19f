// The audio of one call that stirgate has answered: sounds go out, and keys come in.
import type { Clock } from '../base/clock.js';
import { decode } from './audio/g711.js';
import type { Sound } from './audio/sound.js';
import { type Signal, ToneDetector } from './audio/tone-detector.js';
import { FarEnd, type MediaOwner } from './rtp/far-end.js';
import { EventReader, readRtp } from './rtp/packet.js';
import { Player } from './rtp/player.js';
import type { Endpoint, MediaSocket } from './rtp/ports.js';
import type { AudioTerms } from './sdp/answer.js';

/** 200 ms, the most that RFC 3551 section 4.2 asks a receiver to take. */
const LARGEST_PAYLOAD = 1600;

export class RtpSession {
  /** While this is not set, nothing is decoded. */
  onSignal: ((signal: Signal) => void) | undefined = undefined;
  /** Whether any packet of the caller's has come. */
  heardCaller = false;
  private farEnd: FarEnd;
  private readonly player: Player;
  private readonly events = new EventReader();
  private readonly tones = new ToneDetector();

  constructor(
    clock: Clock,
    private readonly socket: MediaSocket,
    private readonly owner: MediaOwner,
    private terms: AudioTerms,
  ) {
    this.farEnd = new FarEnd(terms.farEnd, owner);
    this.player = new Player(clock, terms.codec, (packet) => {
      const { destination } = this.farEnd;
      if (destination && this.terms.sends) socket.send(packet, destination);
    });
    socket.onPacket = (bytes, source) => this.receive(bytes, source);
  }

  /** Nothing is sent before this. */
  start(): void {
    this.player.start();
  }

  play(sound: Sound, done?: () => void): void {
    this.player.play(sound, done);
  }

  repeat(sound: Sound): void {
    this.play(sound, () => this.repeat(sound));
  }

  /** After a new offer and answer. */
  change(terms: AudioTerms): void {
    const [old, { address, port }] = [this.terms.farEnd, terms.farEnd];
    if (address !== old.address || port !== old.port) this.farEnd = new FarEnd(terms.farEnd, this.owner);
    this.terms = terms;
    this.player.codec = terms.codec;
  }

  /** Sends no more, ever. */
  hush(): void {
    this.player.stop();
  }

  close(): void {
    this.onSignal = undefined;
    this.hush();
    this.socket.close();
  }

  private receive(bytes: Buffer, source: Endpoint): void {
    const packet = readRtp(bytes);
    if (!packet || packet.payload.length > LARGEST_PAYLOAD) return;
    const isEvent = packet.payloadType === this.terms.eventType;
    const law = this.terms.laws.get(packet.payloadType);
    if (!this.farEnd.accepts(source, packet, law !== undefined)) return;
    this.heardCaller = true;
    if (!this.onSignal) return;
    const signals = law ? this.tones.hear(decode(packet.payload, law)) : isEvent ? this.events.read(packet) : [];
    for (const signal of signals) this.onSignal?.(signal);
  }
}
