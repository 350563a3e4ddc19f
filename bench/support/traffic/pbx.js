// What becomes of a call depends on what takes it and on who is calling. All lengths here are guesses, in seconds.
// A caller's `voice` is `person`, `seller`, `recording`, or `waiter`, who sits in a machine to pass for a real caller.
import { DAY, HOUR, SECOND } from './dice.js';

const ended = (answeredBy, seconds) => ({ answeredBy, seconds });

export class Pbx {
  constructor(dice, { talk, open }) {
    Object.assign(this, { dice, open });
    this.habits = {
      talk: talk * dice.between(0.8, 1.25),
      brief: dice.between(0.05, 0.12),
      picksUp: dice.between(0.65, 0.8),
      endures: dice.between(6, 11),
      greeting: dice.between(8, 15),
      leavesMessage: dice.between(0.25, 0.4),
      menu: dice.between(15, 28),
      staysInMenu: dice.between(0.08, 0.16),
      wait: dice.between(30, 80),
    };
  }

  staffed(at) {
    const hour = (at % DAY) / HOUR;
    return this.open || (hour >= 13 && hour < 22) || this.dice.chance(0.15);
  }

  /** The fields of a call to a line with this `front`. */
  take(front, at, from) {
    const end = this[front](at, from);
    if (!end) return { result: 'cancelled', code: 487 };
    const talk = end.talk && Math.round(Math.max(1, end.talk) * SECOND);
    const duration = Math.round(end.seconds * SECOND) + (talk ?? 0);
    return { result: 'answered', code: 200, duration, answeredBy: end.answeredBy, ...(talk && { talk }) };
  }

  person(from, waited = 0) {
    const { dice, habits } = this;
    let talk = from.length;
    if (from.voice === 'seller') talk = dice.around(22, 0.8);
    else if (from.voice === 'person') {
      talk ??= dice.chance(habits.brief) ? dice.between(3, 15) : dice.around(habits.talk, 0.8);
    } else if (!dice.chance(from.wanted ? 0.55 : 0.06)) talk = Math.min(talk, dice.around(habits.endures, 0.55));
    return { ...ended('person', waited), talk };
  }

  /** How long a caller who is not listening stays in a machine. Some diallers detect one and drop the call. */
  playsOn(from) {
    const { dice } = this;
    if (from.voice === 'waiter') return dice.between(60, 300);
    return dice.chance(0.07) ? dice.between(3, 8) : dice.around(from.length, 0.15);
  }

  phone(at, from, waited = 0) {
    return this.staffed(at) && this.dice.chance(this.habits.picksUp) ? this.person(from, waited) : undefined;
  }

  voicemail(at, from, waited = 0) {
    const { dice, habits } = this;
    const end = this.phone(at, from, waited);
    if (end) return end;
    // Some ring off before the mailbox answers.
    if (!waited && from.voice !== 'waiter' && dice.chance(0.12)) return undefined;
    if (from.voice === 'recording' || from.voice === 'waiter') return ended('voicemail', waited + this.playsOn(from));
    const speaks = dice.chance(from.voice === 'seller' ? 0.15 : habits.leavesMessage);
    const seconds = speaks ? habits.greeting + dice.around(24, 0.5) : dice.between(2, habits.greeting);
    return ended('voicemail', waited + seconds);
  }

  menu(at, from, next = 'voicemail') {
    const { dice, habits } = this;
    if (from.voice === 'recording' || from.voice === 'waiter') return ended('menu', this.playsOn(from));
    if (!dice.chance(from.voice === 'seller' ? 0.4 : habits.staysInMenu)) {
      return this[next](at, from, dice.around(habits.menu, 0.35));
    }
    // They give up, or only wanted the opening hours.
    return ended('menu', dice.chance(0.5) ? dice.between(3, habits.menu) : dice.around(habits.menu * 1.6, 0.4));
  }

  queue(at, from, waited = 0) {
    const { dice, habits } = this;
    if (!this.staffed(at)) return this.voicemail(at, from, waited);
    const wait = dice.chance(0.3) ? dice.between(4, 12) : dice.around(habits.wait, 0.9);
    const patience = { person: 170, seller: 45 }[from.voice];
    const stays = patience ? dice.around(patience, 0.9) : this.playsOn(from);
    return stays < wait ? ended('queue', waited + stays) : this.person(from, waited + wait);
  }

  switchboard = (at, from) => this.menu(at, from, 'queue');
}
