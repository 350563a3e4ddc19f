// Simulated telephone traffic with a label on every call. No public call records have both spam and honest labels.
// A seed draws a whole site: its numbers, its callers' habits, its carriers and its campaigns.
const SECOND = 1000;
const MINUTE = 60 * SECOND;
const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
/** A Monday. */
export const START = Date.UTC(2026, 0, 5);

/** Calls on a weekday; the numbers that the site has, the share in use, and the share of calls to its main number. */
export const SITES = {
  office: { honest: 450, spam: 70, numbers: 200, inUse: 0.7, main: 0.35, strangers: 0.3, reported: 0.15 },
  clinic: { honest: 250, spam: 35, numbers: 30, inUse: 0.9, main: 0.75, strangers: 0.4, reported: 0.1 },
  campus: { honest: 1500, spam: 250, numbers: 2000, inUse: 0.6, main: 0.1, strangers: 0.35, reported: 0.08 },
  'law firm': { honest: 200, spam: 40, numbers: 100, inUse: 0.5, main: 0.3, strangers: 0.2, reported: 0.25 },
  'help desk': { honest: 1200, spam: 90, numbers: 100, inUse: 0.9, main: 0.8, strangers: 0.6, reported: 0.15 },
  'silent office': { honest: 450, spam: 70, numbers: 300, inUse: 0.8, main: 0.25, strangers: 0.3, reported: 0 },
};

const AREAS = [203, 206, 212, 213, 214, 215, 303, 305, 312, 313, 404, 408, 415, 503, 512, 602, 615, 617, 702, 713, 801];

class Dice {
  constructor(seed) {
    this.state = Math.imul(seed, 0x9e3779b1);
  }
  next() {
    this.state = (this.state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(this.state ^ (this.state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  }
  chance = (share) => this.next() < share;
  between = (least, most) => least + this.next() * (most - least);
  whole = (least, most) => Math.floor(this.between(least, most + 1));
  pick = (items) => items[this.whole(0, items.length - 1)];
  /** The first items far more often than the last. */
  skewed = (items, power = 2.5) => items[Math.floor(this.next() ** power * items.length)];
  normal = () => Math.sqrt(-2 * Math.log(1 - this.next())) * Math.cos(2 * Math.PI * this.next());
  around = (median, spread) => median * Math.exp(spread * this.normal());
  weighted(weights) {
    let left = this.next() * Object.values(weights).reduce((sum, each) => sum + each);
    return Object.keys(weights).find((key) => {
      left -= weights[key];
      return left < 0;
    });
  }
}

const UNSIGNED = { status: 'no-identity' };
const FAILED = { status: 'invalid' };
const signed = (spc, attest) => ({ status: 'verified', attest, spc });

class Site {
  calls = [];

  constructor(kind, seed) {
    const dice = new Dice(seed);
    Object.assign(this, SITES[kind], { dice });
    this.first = 12025551000 + 100 * dice.whole(0, 50);
    this.all = Array.from({ length: this.numbers }, (_, place) => `+${this.first + place}`);
    this.lines = this.all.filter((_, place) => place === 0 || dice.chance(this.inUse));
    this.exists = new Set(this.lines);
    this.busiest = this.shuffled(this.lines);
    this.carriers = Array.from({ length: dice.whole(8, 60) }, () => this.newSigner());
    this.gateways = [this.newSigner(), this.newSigner()];
    this.badSigners = Array.from({ length: dice.whole(2, 5) }, () => this.newSigner());
    this.exchanges = Array.from({ length: dice.whole(10, 150) }, () => `202${dice.whole(200, 999)}`);
    this.habits = {
      local: dice.between(0.2, 0.7),
      nextDoor: dice.between(0.002, 0.02),
      unsigned: dice.between(0.3, 0.5),
      losesSignature: dice.between(0.005, 0.05),
      talk: dice.between(70, 180),
      hangsUp: dice.between(0.03, 0.12),
      answered: dice.between(0.7, 0.92),
      spamAnswered: dice.between(0.55, 0.9),
      spamLength: dice.between(5, 16),
      misdials: dice.between(0.003, 0.015),
    };
    this.regulars = Array.from({ length: this.honest * 2 }, () => ({ ...this.person(), line: this.line() }));
    this.companies = Array.from({ length: 5 }, () => ({ block: this.block(), proof: this.honestProof() }));
    this.notifiers = Array.from({ length: 4 }, () => this.notifier());
    this.reminders = signed(this.newSigner(), 'A');
  }

  newSigner = () => `${this.dice.whole(100, 999)}${this.dice.pick([...'ABCDEFGHJK'])}`;
  shuffled = (items) =>
    items
      .map((item) => [this.dice.next(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item);
  digits = (count) => String(this.dice.whole(0, 10 ** count - 1)).padStart(count, '0');
  farNumber = () => `+1${this.dice.pick(AREAS)}${this.dice.whole(200, 999)}${this.digits(4)}`;
  block = () => this.farNumber().slice(0, -2);
  line = () => (this.dice.chance(this.main) ? this.lines[0] : this.dice.skewed(this.busiest, 1.8));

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
    let caller = dice.chance(habits.local) ? `+1${dice.pick(this.exchanges)}${this.digits(4)}` : this.farNumber();
    if (dice.chance(habits.nextDoor)) caller = `+1202555${dice.whole(8000, 9999)}`;
    return { caller, proof: this.honestProof() };
  }

  stranger() {
    if (this.dice.chance(0.02)) return { caller: 'sip:anonymous@anonymous.invalid', proof: UNSIGNED };
    return this.dice.chance(0.004) ? { ...this.person(), proof: FAILED } : this.person();
  }

  notifier() {
    const { dice } = this;
    const proof = dice.chance(0.7) ? signed(dice.skewed(this.carriers), 'A') : this.honestProof();
    const audience = this.shuffled(this.lines).slice(0, dice.whole(5, Math.max(6, this.honest / 15)));
    return { caller: this.farNumber(), proof, audience, length: dice.between(12, 45) };
  }

  /** Mostly office hours on the east coast. */
  time(day, outOfHours = 0.05) {
    const hour = this.dice.chance(outOfHours) ? this.dice.between(0, 24) : this.dice.between(13, 22);
    return START + day * DAY + hour * HOUR;
  }

  add(kind, spam, at, { caller, proof }, called, seconds, answers) {
    const { dice } = this;
    const call = { at: Math.round(at), direction: 'inbound', caller, called, ...proof, kind, spam };
    if (!this.exists.has(called)) Object.assign(call, { result: 'failed', code: 404 });
    else if (!dice.chance(answers)) Object.assign(call, { result: 'cancelled', code: 487 });
    else {
      Object.assign(call, { result: 'answered', code: 200, duration: Math.round(Math.max(1, seconds) * SECOND) });
      const mistaken = kind === 'notice' || kind === 'reminder' ? 0.06 : 0.01;
      if (dice.chance(spam ? this.reported : this.reported * mistaken)) call.report = 'spam';
    }
    this.calls.push(call);
  }

  honestCall(kind, at, from, called, seconds = this.talk()) {
    const proof = this.dice.chance(this.habits.losesSignature) ? UNSIGNED : from.proof;
    this.add(kind, false, at, { ...from, proof }, called, seconds, this.habits.answered);
  }

  talk() {
    const { dice, habits } = this;
    return dice.chance(habits.hangsUp) ? dice.between(2, 15) : dice.around(habits.talk, 1);
  }

  honestDay(day, load) {
    const { dice, habits } = this;
    for (let count = 0; count < this.honest * load; count++) {
      const at = this.time(day);
      const kind = dice.weighted({
        stranger: this.strangers,
        regular: 0.9 - this.strangers,
        company: 0.05,
        reminder: 0.015,
        'wrong number': habits.misdials * 2,
      });
      if (kind === 'regular') {
        const regular = dice.skewed(this.regulars);
        this.honestCall(kind, at, regular, dice.chance(0.8) ? regular.line : this.line());
        if (dice.chance(0.4)) this.dial(this.time(day), regular.line, dice.skewed(this.regulars).caller);
      } else if (kind === 'company') {
        const { block, proof } = dice.pick(this.companies);
        this.honestCall(kind, at, { caller: block + this.digits(2), proof }, this.line());
      } else if (kind === 'reminder') {
        const from = { caller: this.farNumber(), proof: this.reminders };
        this.honestCall(kind, at, from, dice.pick(this.lines), dice.around(22, 0.5));
      } else if (kind === 'wrong number') {
        const [from, called] = [this.stranger(), dice.pick(this.all)];
        this.honestCall(kind, at, from, called, dice.between(3, 15));
        if (dice.chance(0.3)) this.honestCall(kind, at + MINUTE, from, called, dice.between(3, 10));
      } else {
        const [from, called] = [this.stranger(), this.line()];
        this.honestCall(kind, at, from, called);
        if (dice.chance(0.15)) this.honestCall(kind, at + dice.around(HOUR, 2), from, called);
      }
    }
    if (dice.chance(0.35 * load)) this.notice(day);
    if (dice.chance(0.1 * load)) this.rush(day);
  }

  dial(at, caller, called) {
    this.calls.push({ at: Math.round(at), direction: 'outbound', caller, called, result: 'answered', code: 200 });
  }

  notice(day) {
    const { dice } = this;
    const from = dice.chance(0.25) ? this.notifier() : dice.pick(this.notifiers);
    let at = this.time(day);
    for (const called of from.audience) {
      at += dice.between(2, 40) * SECOND;
      this.honestCall(
        'notice',
        at,
        from,
        called,
        dice.chance(0.2) ? dice.between(2, 10) : dice.around(from.length, 0.15),
      );
    }
  }

  /** New customers after an advertisement, or everyone ringing a recorded message. */
  rush(day) {
    const { dice } = this;
    const [start, called, recorded] = [this.time(day), dice.pick([this.lines[0], this.line()]), dice.chance(0.4)];
    for (let count = this.honest * dice.between(0.1, 0.4); count > 0; count--) {
      const seconds = recorded ? dice.between(4, 20) : this.talk();
      this.honestCall('rush', start + dice.between(0, 90) * MINUTE, this.stranger(), called, seconds);
    }
  }

  spamProof() {
    const { dice } = this;
    const route = dice.weighted({ unsigned: 45, bad: 25, gateway: 17, carrier: 10, failed: 3 });
    if (route === 'bad') return this.badProof(dice.pick(this.badSigners));
    if (route === 'gateway') return this.always(signed(dice.pick(this.gateways), dice.pick(['B', 'C', 'C'])));
    if (route === 'carrier') return this.always(signed(dice.skewed(this.carriers), dice.pick(['A', 'B', 'C'])));
    return this.always(route === 'failed' ? FAILED : UNSIGNED);
  }

  always = (proof) => () => proof;
  badProof = (spc) => () => signed(spc, this.dice.weighted({ A: 75, B: 12, C: 13 }));
  forgedProof = () => this.always(this.dice.chance(0.7) ? UNSIGNED : signed(this.dice.pick(this.gateways), 'C'));

  /** Returns how many calls it has. */
  campaign(day, lastDay) {
    const { dice, habits } = this;
    const kind = dice.weighted({
      'bad signer': 25,
      'one block': 18,
      'one number': 10,
      neighbours: 12,
      'fast sweep': 10,
      'slow sweep': 8,
      'fresh numbers': 8,
      'forged regulars': 4,
      'own numbers': 2,
      'invalid numbers': 3,
    });
    const size = Math.ceil(Math.min(dice.around(this.spam * 0.4, 0.6), this.spam * 1.5));
    const [block, number] = [this.block(), this.farNumber()];
    const callerOf = {
      'one block': () => block + this.digits(2),
      'one number': () => number,
      neighbours: () => `+1202555${this.digits(4)}`,
      'forged regulars': () => dice.skewed(this.regulars).caller,
      'own numbers': () => dice.pick(this.lines),
      'invalid numbers': () => `+1${dice.pick(AREAS)}${dice.whole(0, 1)}${this.digits(6)}`,
    };
    const sweeps = kind.endsWith('sweep');
    const caller = callerOf[sweeps ? dice.pick(['one block', 'one number', '', '']) : kind] ?? this.farNumber;
    let proof = this.spamProof();
    if (kind === 'bad signer') proof = this.badProof(dice.chance(0.8) ? dice.pick(this.badSigners) : this.newSigner());
    if (/neighbours|forged|own|invalid/.test(kind)) proof = this.forgedProof();
    const inOrder = sweeps && dice.chance(0.75);
    const targets =
      sweeps || dice.chance(0.4) ? () => dice.pick(this.all) : dice.pick([this.line, () => dice.pick(this.lines)]);
    const length = dice.chance(0.15) ? 40 : dice.around(habits.spamLength, 0.3);
    const days = dice.whole(1, 7);
    const [start, pause, offset] = [this.time(day, 0.1), dice.around(30 * SECOND, 1), dice.whole(0, this.numbers)];
    const times = Array.from({ length: size }, (_, place) =>
      kind === 'fast sweep' ? start + (place + dice.next() / 2) * pause : this.time(day + dice.whole(0, days - 1), 0.1),
    );
    times.sort((a, b) => a - b);
    for (const [place, at] of times.entries()) {
      if (at >= START + lastDay * DAY) break;
      const called = inOrder ? this.all[(offset + place) % this.numbers] : targets();
      this.add(
        kind,
        true,
        at,
        { caller: caller(), proof: proof() },
        called,
        dice.around(length, 0.7),
        habits.spamAnswered,
      );
    }
    return size;
  }

  /** A quarter of the spam looks just like an honest stranger until it is answered. */
  loneSpam(day, load) {
    for (let count = 0; count < (this.spam * load) / 4; count++) {
      const seconds = this.dice.around(this.habits.spamLength * 1.3, 0.9);
      this.add('lone', true, this.time(day), this.stranger(), this.line(), seconds, this.habits.answered);
    }
  }
}

/** Calls in order of time. Each inbound one has its `kind`, and `spam` true or false. */
export function simulateTraffic(kind, seed, days) {
  const site = new Site(kind, seed);
  let owed = 0;
  for (let day = 0; day < days; day++) {
    const load = day % 7 < 5 ? 1 : 0.1;
    site.honestDay(day, load);
    site.loneSpam(day, load);
    owed += site.spam * 0.75 * load;
    while (owed > 0) owed -= site.campaign(day, days);
  }
  return site.calls.filter(({ at }) => at < START + days * DAY).sort((a, b) => a.at - b.at);
}

const COLUMNS = ['caller', 'called', 'status', 'attest', 'spc', 'result', 'code', 'duration', 'direction', 'report'];
export const CSV_HEAD = `at,${COLUMNS}\n`;
/** As call records show it, without its label. */
export const csvLine = (call) => `${new Date(call.at).toISOString()},${COLUMNS.map((column) => call[column] ?? '')}\n`;
