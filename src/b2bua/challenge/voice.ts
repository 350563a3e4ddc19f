import { randomInt } from 'node:crypto';
import { type CallTones, callTones } from '../../media/audio/call-tones.js';
import type { Sound } from '../../media/audio/sound.js';
import { type Phrase, promptFor, spoken } from '../../media/prompts.js';
import type { Wording } from '../../media/question.js';
import type { Unaskable } from '../../policy/unaskable.js';
import type { Asked, Asker, Reservation } from '../calls/asker.js';
import type { Setup } from '../calls/setup.js';
import type { Party } from '../peers/party.js';
import { Announcement } from './announcement.js';
import { Challenge, type ChallengeParts } from './challenge.js';
import { type Seat, type SeatParts, Seats } from './seats.js';

type VoiceParts = ChallengeParts &
  SeatParts & {
    readonly options: { readonly country: string | undefined };
    readonly calls: { readonly spoken: Set<{ stop(): void }> };
  };

/** Answers the calls that stirgate speaks to. */
export class Voice implements Asker {
  /** The operator's own recording. */
  prompt: Sound | undefined = undefined;
  /** The latest questions in a row during which not one packet came. */
  unheard = 0;
  private readonly seats: Seats;
  private tones: CallTones | undefined = undefined;

  constructor(private readonly parts: VoiceParts) {
    this.seats = new Seats(parts);
  }

  async reserve(setup: Setup, caller: Party): Promise<Reservation | Unaskable> {
    const seat = await this.seats.take(setup.server, caller);
    if (typeof seat === 'string') return seat;
    let used = false;
    return {
      ask: (asked) => {
        this.ask(asked, seat);
        used = true;
      },
      releaseUnused: () => used || seat.socket.close(),
    };
  }

  async announce(setup: Setup, caller: Party, phrase: Phrase): Promise<boolean> {
    const words = spoken(phrase);
    const seat = await this.seats.take(setup.server, caller);
    if (typeof seat === 'string') return false;
    if (setup.outcome) seat.socket.close();
    else this.answer(setup, (over) => new Announcement(this.parts, setup.server, caller, seat, words, over));
    return true;
  }

  question(): Omit<Wording, 'prompt'> {
    const { digit, tries, wait } = this.parts.options.challenge;
    // Never 0 or 1, which are what a robocaller would try blindly.
    return { digit: digit ?? String(randomInt(2, 10)), tries, wait };
  }

  promptOf(digit: string): Sound {
    return promptFor(digit, { own: this.prompt, fixed: this.parts.options.challenge.digit !== undefined });
  }

  private ask(asked: Asked, seat: Seat): void {
    const { parts } = this;
    const question = this.question();
    const wording = { ...question, prompt: this.promptOf(question.digit) };
    this.tones ??= callTones(parts.options.country);
    const sounds = { wording, tones: this.tones };
    const answered = (heardCaller: boolean) => {
      this.unheard = heardCaller ? 0 : this.unheard + 1;
    };
    this.answer(asked.setup, (over) => new Challenge(parts, asked, seat, sounds, { answered, over }));
  }

  private answer(setup: Setup, make: (over: () => void) => { start(): void; stop(): void }): void {
    const calls = this.parts.calls.spoken;
    const call = make(() => calls.delete(call));
    calls.add(call);
    setup.handOver();
    call.start();
  }
}
