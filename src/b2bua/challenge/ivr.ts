import { randomInt } from 'node:crypto';
import type { Sound } from '../../media/audio/sound.js';
import { type CallTones, callTones } from '../../media/audio/sound.js';
import { type Phrase, promptFor, spoken } from '../../media/prompts.js';
import type { QuestionPrompts } from '../../media/question.js';
import type { ChallengeSkipReason } from '../../policy/challenge-skip.js';
import type { InviteServerTransaction } from '../../sip/server-transaction.js';
import type { IvrCall } from '../calls/call-table.js';
import type { CallContext, ChallengeRequest, ChallengeReservation, Challenger } from '../calls/context.js';
import type { CallSetup } from '../calls/setup.js';
import type { DialogContext } from '../dialogs/dialog-table.js';
import type { Leg } from '../dialogs/leg.js';
import type { Peer } from '../peers/peer.js';
import { AnsweredCall, STOPPING } from './answered-call.js';
import { ChallengedCall } from './challenged-call.js';
import { type MediaSlot, MediaSlots } from './media-slots.js';

/** Answers the calls that stirgate speaks to. */
export class Ivr implements Challenger {
  /** The operator's own recording. */
  prompt: Sound | undefined = undefined;
  /** The latest questions in a row during which not one packet came. */
  unheard = 0;
  private readonly slots: MediaSlots;
  private tones: CallTones | undefined = undefined;

  constructor(private readonly context: CallContext) {
    this.slots = new MediaSlots(context);
  }

  async reserve(setup: CallSetup, caller: Peer): Promise<ChallengeReservation | ChallengeSkipReason> {
    const slot = await this.slots.take(setup.server, caller);
    if (typeof slot === 'string') return slot;
    let used = false;
    return {
      ask: (asked) => {
        this.ask(asked, slot);
        used = true;
      },
      releaseUnused: () => used || slot.socket.close(),
    };
  }

  async announce(setup: CallSetup, caller: Peer, phrase: Phrase): Promise<boolean> {
    const words = spoken(phrase);
    const slot = await this.slots.take(setup.server, caller);
    if (typeof slot === 'string') return false;
    if (setup.outcome) slot.socket.close();
    else this.answer(setup, (over) => new Announcement(this.context, setup.server, caller, slot, words, over));
    return true;
  }

  question(): Omit<QuestionPrompts, 'prompt'> {
    const { digit, tries, wait } = this.context.options.challenge;
    // Never 0 or 1, which are what a robocaller would try blindly.
    return { digit: digit ?? String(randomInt(2, 10)), tries, wait };
  }

  promptOf(digit: string): Sound {
    return promptFor(digit, { own: this.prompt, fixed: this.context.options.challenge.digit !== undefined });
  }

  private ask(asked: ChallengeRequest, slot: MediaSlot): void {
    const { context } = this;
    const question = this.question();
    const wording = { ...question, prompt: this.promptOf(question.digit) };
    this.tones ??= callTones(context.options.country);
    const sounds = { wording, tones: this.tones };
    const answered = (heardCaller: boolean) => {
      this.unheard = heardCaller ? 0 : this.unheard + 1;
    };
    this.answer(asked.setup, (over) => new ChallengedCall(context, asked, slot, sounds, { answered, over }));
  }

  private answer(setup: CallSetup, make: (over: () => void) => IvrCall & { start(): void }): void {
    const { calls } = this.context;
    const call = make(() => calls.leftIvr(call));
    calls.reachedIvr(call);
    setup.handOver();
    call.start();
  }
}

/** Answers a call, says one thing, and hangs up. */
class Announcement {
  private readonly call: AnsweredCall;

  constructor(
    context: DialogContext,
    invite: InviteServerTransaction,
    caller: Peer,
    slot: MediaSlot,
    words: Sound,
    private readonly onOver: () => void,
  ) {
    this.call = new AnsweredCall(context, invite, caller, slot, {
      ready: () => this.call.line.play(words, () => this.hangUp('Q.850;cause=16')),
      left: onOver,
    });
  }

  get leg(): Leg {
    return this.call.leg;
  }

  start(): void {
    this.call.answer([]);
  }

  stop(): void {
    this.hangUp(STOPPING);
  }

  private hangUp(reason: string): void {
    this.call.hangUp(reason);
    this.onOver();
  }
}
