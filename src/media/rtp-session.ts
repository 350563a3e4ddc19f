// The audio of one call that stirgate has answered: sounds go out, and keys come in.
import type { Clock } from '../base/clock.js';
import { decode } from './audio/g711.js';
import type { Sound } from './audio/sound.js';
import { type Signal, ToneDetector } from './audio/tone-detector.js';
import { FarEnd, type MediaOwner } from './rtp/far-end.js';
import { EventReader, looksLikeEvent, type RtpPacket, readRtp, writeRtp } from './rtp/packet.js';
import { Player } from './rtp/player.js';
import type { Endpoint, MediaSocket } from './rtp/ports.js';
import { Reporter, readRtcp } from './rtp/rtcp.js';
import { SrtpContext, type SrtpParameters } from './rtp/srtp.js';
import type { AudioTerms } from './sdp/answer.js';

/** 200 ms, the most that RFC 3551 section 4.2 asks a receiver to take. */
const LARGEST_PAYLOAD = 1600;

export class RtpSession {
  /** While this is not set, nothing is decoded. */
  onSignal: ((signal: Signal) => void) | undefined = undefined;
  /** Whether any packet of the caller's has come. */
  heardCaller = false;
  /** The caller is listening to another, so nothing is sent. */
  muted = false;
  private farEnd: FarEnd;
  private readonly player: Player;
  private readonly reporter: Reporter;
  private readonly events = new EventReader();
  private readonly tones = new ToneDetector();
  /** They outlast an offer without keys, so that no index is ever used twice under one key. */
  private sending: SrtpContext | undefined = undefined;
  private receiving: SrtpContext | undefined = undefined;

  constructor(
    clock: Clock,
    private readonly socket: MediaSocket,
    private readonly owner: MediaOwner,
    private terms: AudioTerms,
  ) {
    this.farEnd = new FarEnd(terms.farEnd, terms.farControl, owner);
    this.player = new Player(clock, terms.codec, (packet) => this.send(packet));
    this.reporter = new Reporter(clock);
    this.change(terms);
    socket.onPacket = (bytes, source) => this.receive(bytes, source);
    socket.onControl = (bytes, source) => this.receiveControl(bytes, source);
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
    if (address !== old.address || port !== old.port)
      this.farEnd = new FarEnd(terms.farEnd, terms.farControl, this.owner);
    this.terms = terms;
    this.player.codec = terms.codec;
    if (!terms.crypto) return;
    this.sending = withParameters(this.sending, terms.crypto.ours);
    this.receiving = withParameters(this.receiving, terms.crypto.theirs);
  }

  close(): void {
    this.onSignal = undefined;
    this.player.stop();
    this.socket.close();
  }

  private send(packet: RtpPacket): void {
    const { socket, terms, farEnd } = this;
    const srtp = terms.crypto && this.sending;
    if (this.muted) return;
    if (farEnd.destination && terms.sends) {
      socket.send(srtp ? srtp.protect(writeRtp(packet)) : writeRtp(packet), farEnd.destination);
      this.reporter.sent(packet);
    }
    // RFC 3264 section 5.1: reports go on during a hold.
    const report = this.reporter.report(packet);
    if (report && farEnd.controlDestination)
      socket.sendControl(srtp ? srtp.protectControl(report) : report, farEnd.controlDestination);
  }

  private receive(bytes: Buffer, source: Endpoint): void {
    const { farEnd, terms } = this;
    if (!farEnd.isOnTrunksSide(source)) return;
    const plain = terms.crypto ? this.receiving?.unprotect(bytes) : bytes;
    const packet = plain && readRtp(plain);
    if (!packet || packet.payload.length > LARGEST_PAYLOAD) return;
    const role = farEnd.roleOf(source, packet.sequence);
    if (!role) return;
    this.heardCaller = true;
    const law = terms.laws.get(packet.payloadType);
    if (role === 'stream') this.reporter.received(packet, law !== undefined);
    if (!this.onSignal) return;
    const isEvent = !law && (packet.payloadType === terms.eventType || looksLikeEvent(packet));
    // Audio from two sources at once would hide the tones in both.
    const tones = law && role === 'stream' ? this.tones.hear(decode(packet.payload, law)) : [];
    for (const signal of isEvent ? this.events.read(packet) : tones) this.onSignal?.(signal);
  }

  private receiveControl(bytes: Buffer, source: Endpoint): void {
    if (source.address !== this.farEnd.destination?.address || source.port === 0) return;
    const plain = this.terms.crypto ? this.receiving?.unprotectControl(bytes) : bytes;
    const report = plain && readRtcp(plain);
    if (!report) return;
    this.farEnd.controlSource = source;
    if (report.sentAt !== undefined) this.reporter.receivedReport(report.sentAt);
  }
}

/** Under the same master key, the indexes that were used stay used. */
function withParameters(context: SrtpContext | undefined, parameters: SrtpParameters): SrtpContext {
  const same = context?.parameters.master.equals(parameters.master);
  return context && same ? Object.assign(context, { parameters }) : new SrtpContext(parameters);
}
