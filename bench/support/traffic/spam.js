import { DAY, HOUR, SECOND, START } from './dice.js';
import { AREAS, FAILED, signed, UNSIGNED } from './site.js';

/** The rest of the spam is ordinary: calls that belong to no pattern but their route and, for half, their number. */
const SHARES = { campaigns: 0.3, waiters: 0.04 };
const ROUTES = { unsigned: 35, honest: 25, bad: 18, gateway: 13, carrier: 7, failed: 2 };
const CAMPAIGNS = {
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
};

/** Returns a function that adds a day's unwanted calls. */
export function spamTraffic(site) {
  const { dice } = site;
  const call = (kind, at, from, called) => site.receive(kind, true, at, from, called);
  const badProof = (spc) => signed(spc, dice.weighted({ A: 75, B: 12, C: 13 }));
  const gatewayProof = () => signed(dice.pick(site.gateways), dice.pick('BCC'));
  const routes = {
    unsigned: () => UNSIGNED,
    bad: () => badProof(dice.pick(site.badSigners)),
    gateway: gatewayProof,
    carrier: () => signed(dice.skewed(site.carriers), dice.pick('ABC')),
    failed: () => FAILED,
    honest: () => site.honestProof(),
  };
  const spammer = (live = dice.chance(0.2)) => ({
    caller: site.farNumber(),
    proof: routes[dice.weighted(ROUTES)](),
    voice: live ? 'seller' : 'recording',
    length: dice.around(38, 0.35),
  });
  const target = () => (dice.chance(0.5) ? site.line() : dice.pick(site.lines));
  const pests = Array.from({ length: site.spam * 3 }, (_, place) => spammer(place % 5 === 2));

  // Each of these returns how many calls it made.
  function ordinary(day) {
    const fresh = dice.chance(0.5);
    const from = fresh ? spammer() : dice.skewed(pests, 1.5);
    // Even a persistent caller changes number in the end.
    if (!fresh && dice.chance(0.05)) from.caller = site.farNumber();
    call(from.voice === 'seller' ? 'seller' : fresh ? 'lone' : 'repeat', site.time(day), from, target());
    return 1;
  }

  /** Calls first at night, to be sure of a machine, then with its pitch on later days. */
  function waiter(day) {
    const [from, line, again] = [spammer(), dice.pick(machines), dice.whole(2, 4)];
    call('waiter', START + day * DAY + dice.between(1, 11) * HOUR, { ...from, voice: 'waiter' }, line);
    for (let count = 0; count < again; count++) call('waiter', site.time(day + dice.whole(1, 7)), from, target());
    return 1 + again;
  }

  function campaign(day) {
    const kind = dice.weighted(CAMPAIGNS);
    const [from, block, sweeps] = [spammer(dice.chance(0.1)), site.block(), kind.endsWith('sweep')];
    const callerOf = {
      'one block': () => block + dice.digits(2),
      'one number': () => from.caller,
      neighbours: () => `+1202555${dice.digits(4)}`,
      'forged regulars': () => dice.skewed(site.regulars).caller,
      'own numbers': () => dice.pick(site.lines),
      'invalid numbers': () => `+1${dice.pick(AREAS)}${dice.whole(0, 1)}${dice.digits(6)}`,
    };
    const caller = callerOf[sweeps ? dice.pick(['one block', 'one number', '', '']) : kind] ?? site.farNumber;
    if (kind === 'bad signer') from.proof = badProof(dice.chance(0.8) ? dice.pick(site.badSigners) : site.newSigner());
    if (/neighbours|forged|own|invalid/.test(kind)) from.proof = dice.chance(0.7) ? UNSIGNED : gatewayProof();
    const size = Math.ceil(Math.min(dice.around(site.spam * 0.3, 0.6), site.spam * 1.5));
    const [inOrder, blind, days] = [sweeps && dice.chance(0.75), sweeps || dice.chance(0.4), dice.whole(1, 7)];
    const [start, pause, offset] = [site.time(day, 0.1), dice.around(30 * SECOND, 1), dice.whole(0, site.numbers)];
    const times = Array.from({ length: size }, (_, place) =>
      kind === 'fast sweep' ? start + (place + dice.next() / 2) * pause : site.time(day + dice.whole(0, days - 1), 0.1),
    );
    for (const [place, at] of times.sort((a, b) => a - b).entries()) {
      const called = inOrder ? site.all[(offset + place) % site.numbers] : blind ? dice.pick(site.all) : target();
      call(kind, at, { ...from, caller: caller() }, called);
    }
    return size;
  }

  const machines = site.lines.filter((line) => site.frontOf.get(line) !== 'phone');
  const waiters = machines.length > 0 ? SHARES.waiters : 0;
  const sources = [
    { make: ordinary, share: 1 - SHARES.campaigns - waiters, owed: 0 },
    { make: campaign, share: SHARES.campaigns, owed: 0 },
    { make: waiter, share: waiters, owed: 0 },
  ];
  return (day, load) => {
    for (const source of sources) {
      source.owed += site.spam * source.share * load;
      while (source.owed > 0) source.owed -= source.make(day);
    }
  };
}
