import { DAY, Dice, HOUR, START } from './dice.js';
import { Pbx } from './pbx.js';

export const AREAS = [203, 206, 212, 213, 214, 215, 303, 305, 312, 313, 404, 408, 415, 503, 512, 602, 615, 617, 702];
export const UNSIGNED = { status: 'no-identity' };
export const FAILED = { status: 'invalid' };
export const signed = (spc, attest) => ({ status: 'verified', attest, spc });
const REPORTED = 0.05;

/** A site's numbers, the carriers and people around it, and its record of calls. */
export class Site {
  calls = [];

  constructor(plan, seed) {
    const dice = new Dice(seed);
    Object.assign(this, plan, { dice, pbx: new Pbx(dice, plan) });
    const first = 12025551000 + 100 * dice.whole(0, 50);
    this.all = Array.from({ length: this.numbers }, (_, place) => `+${first + place}`);
    this.lines = this.all.filter((_, place) => place === 0 || dice.chance(this.inUse ?? 0.85));
    this.frontOf = new Map(this.lines.map((line, place) => [line, place ? dice.pick(this.fronts) : this.fronts[0]]));
    this.busiest = this.some(this.lines.length);
    this.carriers = Array.from({ length: dice.whole(8, 60) }, this.newSigner);
    this.gateways = [this.newSigner(), this.newSigner()];
    this.badSigners = Array.from({ length: dice.whole(2, 5) }, this.newSigner);
    this.exchanges = Array.from({ length: dice.whole(10, 150) }, () => `202${dice.whole(200, 999)}`);
    this.habits = {
      local: dice.between(0.2, 0.7),
      nextDoor: dice.between(0.002, 0.02),
      unsigned: dice.between(0.3, 0.5),
      losesSignature: dice.between(0.005, 0.05),
      misdials: dice.between(0.006, 0.03),
    };
    this.regulars = Array.from({ length: this.honest * 2 }, () => ({ ...this.person(), line: this.line() }));
  }

  newSigner = () => `${this.dice.whole(100, 999)}${this.dice.pick('ABCDEFGHJK')}`;
  farNumber = () => `+1${this.dice.pick(AREAS)}${this.dice.whole(200, 999)}${this.dice.digits(4)}`;
  block = () => this.farNumber().slice(0, -2);
  line = () => (this.dice.chance(this.main) ? this.lines[0] : this.dice.skewed(this.busiest, 1.8));

  /** Lines at random, none twice. */
  some(count) {
    const left = [...this.lines];
    const draw = () => left.splice(this.dice.whole(0, left.length - 1), 1)[0];
    return Array.from({ length: Math.min(count, left.length) }, draw);
  }

  /** Mostly office hours on the east coast. */
  time(day, outOfHours = this.open ? 0.4 : 0.05) {
    const hour = this.dice.chance(outOfHours) ? this.dice.between(0, 24) : this.dice.between(13, 22);
    return START + day * DAY + hour * HOUR;
  }

  honestProof() {
    const { dice } = this;
    if (dice.chance(this.habits.unsigned)) return UNSIGNED;
    const attest = dice.weighted({ A: 33, B: 6, C: 8 });
    // Signers of spam have some honest customers, and gateways have many.
    if (dice.chance(0.002)) return signed(dice.pick(this.badSigners), attest);
    if (attest !== 'A' && dice.chance(0.25)) return signed(dice.pick(this.gateways), attest);
    return signed(dice.skewed(this.carriers), attest);
  }

  person() {
    const { dice, habits } = this;
    let caller = dice.chance(habits.local) ? `+1${dice.pick(this.exchanges)}${dice.digits(4)}` : this.farNumber();
    if (dice.chance(habits.nextDoor)) caller = `+1202555${dice.whole(8000, 9999)}`;
    return { caller, proof: this.honestProof(), voice: 'person' };
  }

  stranger() {
    const from = this.person();
    if (this.dice.chance(0.02)) return { ...from, caller: 'sip:anonymous@anonymous.invalid', proof: UNSIGNED };
    return this.dice.chance(0.004) ? { ...from, proof: FAILED } : from;
  }

  receive(kind, spam, at, from, called) {
    const proof = this.stripped || this.dice.chance(this.habits.losesSignature) ? UNSIGNED : from.proof;
    const front = this.frontOf.get(called);
    const end = front ? this.pbx.take(front, at, from) : { result: 'failed', code: 404 };
    const call = {
      at: Math.round(at),
      direction: 'inbound',
      caller: from.caller,
      called,
      ...proof,
      ...end,
      kind,
      spam,
    };
    // Sellers are reported less than recordings, and a wanted recording is the likeliest mistake.
    const odds = spam ? (from.voice === 'seller' ? 0.5 : 1) : from.wanted ? 0.1 : 0.005;
    if (end.talk && this.dice.chance(REPORTED * odds)) call.report = 'spam';
    this.calls.push(call);
    return call;
  }

  /** Without `seconds`, nobody answers. */
  dial(at, caller, called, seconds) {
    const end = seconds
      ? { result: 'answered', code: 200, duration: Math.round(seconds * 1000) }
      : { result: 'cancelled', code: 487 };
    this.calls.push({ at: Math.round(at), direction: 'outbound', caller, called, ...end });
  }
}
