// "To be connected, press 5", and what the caller makes of it.
import type { Clock, Timer } from '../base/clock.js';
import { type Sound, silence } from './audio/sound.js';
import { FAX, type Signal } from './audio/tone-detector.js';

export type QuestionResult = 'passed' | 'fax' | 'wrong-key' | 'no-key';

export interface QuestionPrompts {
  digit: string;
  prompt: Sound;
  tries: number;
  /** For a key, from the end of the prompt. */
  wait: number;
}

export interface Speaker {
  /** Replaces what is playing, whose `done` is then never called. */
  play(sound: Sound, done?: () => void): void;
}

/** The right key passes once no other has followed it for this long, so that running through the keypad does not. */
const SETTLE = 800;

/** Each wrong key, and each wait in vain, uses up a try. */
export class Question {
  private state: 'asking' | 'settling' | 'over' = 'asking';
  private triesLeft: number;
  private lastWrong: Signal | undefined = undefined;
  private timer: Timer | undefined = undefined;

  constructor(
    private readonly clock: Clock,
    private readonly speaker: Speaker,
    private readonly wording: QuestionPrompts,
    private readonly onAnswer: (answer: QuestionResult) => void,
  ) {
    this.triesLeft = wording.tries;
    this.ask();
  }

  /** One press may be heard up to three times: as an event, as a tone and in an INFO. */
  hear(signal: Signal): void {
    if (this.state === 'over') return;
    if (signal === FAX) return this.end('fax');
    if (signal === this.wording.digit) return this.settle();
    if (signal === this.lastWrong && this.state === 'asking') return;
    this.lastWrong = signal;
    this.missed();
  }

  /** Ends it without an answer. */
  drop(): void {
    this.state = 'over';
    this.timer?.cancel();
    this.speaker.play(silence(0));
  }

  private ask(): void {
    this.state = 'asking';
    this.speaker.play(this.wording.prompt, () => {
      this.timer = this.clock.after(this.wording.wait, () => this.missed());
    });
  }

  private settle(): void {
    if (this.state === 'settling') return;
    this.state = 'settling';
    this.timer?.cancel();
    this.speaker.play(silence(0));
    this.timer = this.clock.after(SETTLE, () => this.end('passed'));
  }

  private missed(): void {
    this.timer?.cancel();
    if (--this.triesLeft > 0) this.ask();
    else this.end(this.lastWrong ? 'wrong-key' : 'no-key');
  }

  private end(answer: QuestionResult): void {
    this.drop();
    this.onAnswer(answer);
  }
}
