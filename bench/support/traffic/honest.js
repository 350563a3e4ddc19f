import { HOUR, MINUTE, SECOND } from './dice.js';
import { signed } from './site.js';

/** Returns a function that adds a day's wanted calls, and the site's own calls out. */
export function honestTraffic(site) {
  const { dice } = site;
  const call = (kind, at, from, called) => site.receive(kind, false, at, from, called);
  const recording = (proof) => {
    return { caller: site.farNumber(), proof, voice: 'recording', wanted: true, length: dice.between(15, 45) };
  };
  const notifier = () => ({
    ...recording(dice.chance(0.7) ? signed(dice.skewed(site.carriers), 'A') : site.honestProof()),
    audience: site.some(dice.whole(5, Math.max(6, site.honest / 15))),
  });
  const notifiers = Array.from({ length: 4 }, notifier);
  const companies = Array.from({ length: 5 }, () => ({ block: site.block(), proof: site.honestProof() }));
  const reminders = signed(site.newSigner(), 'A');

  /** Those who reach nobody often try again, and some are called back. */
  function seek(kind, at, from, called) {
    const { talk } = call(kind, at, from, called);
    if (dice.chance(talk ? 0.08 : 0.35)) call(kind, at + dice.around(HOUR / 2, 1.8), from, called);
    else if (!talk && from.caller.startsWith('+') && dice.chance(0.25)) {
      dial(at + dice.around(HOUR, 1), called, from.caller);
    }
  }
  const dial = (at, line, to) => site.dial(at, line, to, dice.chance(0.8) && dice.around(site.talk * 0.7, 1));

  const callers = {
    stranger: (at) => seek('stranger', at, site.stranger(), site.line()),
    regular(at, day) {
      const regular = dice.skewed(site.regulars);
      seek('regular', at, regular, dice.chance(0.8) ? regular.line : site.line());
      if (dice.chance(0.3)) dial(site.time(day), regular.line, dice.skewed(site.regulars).caller);
    },
    company(at) {
      const { block, proof } = dice.pick(companies);
      seek('company', at, { caller: block + dice.digits(2), proof, voice: 'person' }, site.line());
    },
    reminder: (at) => call('reminder', at, recording(reminders), dice.pick(site.lines)),
    wrong(at) {
      const [from, called] = [{ ...site.stranger(), length: dice.between(3, 15) }, dice.pick(site.all)];
      call('wrong number', at, from, called);
      if (dice.chance(0.3)) call('wrong number', at + MINUTE, from, called);
    },
  };

  function notice(at) {
    const from = dice.chance(0.25) ? notifier() : dice.pick(notifiers);
    const pause = dice.between(2, 40) * SECOND;
    for (const [place, called] of from.audience.entries()) call('notice', at + place * pause, from, called);
  }

  /** New customers after an advertisement, or everyone asking the same short question. */
  function rush(at) {
    const [called, brief] = [dice.pick([site.lines[0], site.line()]), dice.chance(0.4)];
    for (let count = site.honest * dice.between(0.1, 0.3); count > 0; count--) {
      const length = brief ? dice.between(6, 25) : undefined;
      call('rush', at + dice.between(0, 90) * MINUTE, { ...site.stranger(), length }, called);
    }
  }

  /** Those who missed a sales call ring back to ask who it was. */
  function sell(at) {
    const [lead, line, answers] = [site.person(), site.line(), dice.chance(0.4)];
    site.dial(at, line, lead.caller, answers && dice.around(25, 1.1));
    if (!dice.chance(answers ? 0.03 : 0.14)) return;
    const length = dice.chance(0.8) ? dice.between(4, 20) : undefined;
    call('call back', at + dice.around(20 * MINUTE, 1.5), { ...lead, length }, line);
  }

  const { strangers, habits } = site;
  const mix = { stranger: strangers, regular: 0.9 - strangers, company: 0.05, reminder: 0.025, wrong: habits.misdials };
  return (day, load) => {
    for (let count = site.honest * load; count > 0; count--) callers[dice.weighted(mix)](site.time(day), day);
    for (let count = (site.leads ?? 0) * load; count > 0; count--) sell(site.time(day, 0));
    if (dice.chance(0.35 * load)) notice(site.time(day));
    if (dice.chance(0.1 * load)) rush(site.time(day));
  };
}
