// What the state of the trunks and the PBX shows.
import { type CountryCode, getCountryCallingCode } from 'libphonenumber-js';
import type { SipStatus } from '../../b2bua/status.js';
import type { Finding } from '../../base/findings.js';
import { printable } from '../../base/text.js';
import { canonicalNumber } from '../../identity/parties/numbers.js';
import type { Trunks } from '../../screen/screen.js';
import type { UnknownSource } from '../../sip/refusals.js';
import type { RecentCalls } from './recent-calls.js';

/** What a called number says of whoever sent the call. Scanners dial extensions and numbers abroad. */
type NumberKind = 'ours' | 'home' | 'other';

const PRIVATE_MEDIA_MEMORY = 3_600_000;
const KEYS_IN_CLEAR_MEMORY = 7 * 86_400_000;
const UNHEARD_IN_A_ROW = 3;
const SHED_MEMORY = 60_000;
/** A flood is at least this many calls a minute, and this many times the usual rate. */
const FLOOD = { calls: 100, times: 10 };

interface Site {
  country: string | undefined;
  trunks: Trunks;
  recent: RecentCalls;
}

export const inTrunk = (trunk: string, line: string) =>
  `In stirgate.yaml, under trunks.${trunk}, write ${line} and restart stirgate.`;

export function findInSip(sip: SipStatus, site: Site, now: number): Finding[] {
  return [
    ...inPeers(sip, now),
    ...sip.trunks.flatMap((trunk) => [...inTrunkState(trunk, sip, now)]),
    ...refusedSource(sip, (called) => kindOf(called, site)),
    ...flood(sip, site.recent.rate()),
  ];
}

function* inPeers({ draining, trunks, pbxTargets, unheardChallenges }: SipStatus, now: number): Iterable<Finding> {
  if (draining) {
    const [text, fix] = ['stirgate is stopping, and refuses new calls.', 'Start it again once it has stopped.'];
    yield { id: 'stopping', level: 'note', text, fix, unready: 'the service is stopping' };
  }
  if (unheardChallenges >= UNHEARD_IN_A_ROW) {
    yield {
      id: 'challenge-no-audio',
      level: 'warning',
      text: `No audio came from the last ${unheardChallenges} callers who were asked for a key, so honest callers may be failing.`,
      fix: "Open the UDP ports of challenge.ports to your carrier. Behind NAT, forward them to this machine, and set challenge.address in stirgate.yaml to the router's public address.",
    };
  }
  // A trunk in redirect mode keeps its calls and needs no PBX from us.
  const down = pbxTargets.filter(({ up }) => !up).map(({ target }) => target);
  if (down.length > 0 && trunks.some(({ mode }) => mode === 'b2bua')) {
    const all = down.length === pbxTargets.length;
    yield {
      id: 'pbx-down',
      part: 'pbx',
      unready: all ? 'no PBX target answers' : undefined,
      level: all ? 'error' : 'warning',
      text: `The PBX does not answer at ${down.join(', ')}, so ${all ? 'calls fail' : 'its other targets take the calls'}.`,
      fix: 'Start the PBX, and check that pbx.targets in stirgate.yaml has its address, port and transport.',
    };
  }
  const unregistered = trunks.filter(({ registration }) => registration !== 'off' && registration !== 'registered');
  for (const trunk of trunks) {
    const { name, registration, registrationProblem: problem, privateMedia } = trunk;
    if (unregistered.includes(trunk)) {
      const keys = /^(40[1347]) /.test(problem ?? '') ? 'username, password and domain' : 'target, and your firewall';
      yield {
        id: 'not-registered',
        part: `trunk ${name}`,
        unready: unregistered.length === trunks.length ? 'no trunk is registered' : undefined,
        level: registration === 'failed' ? 'error' : 'note',
        text: `Trunk ${name} is not registered${problem ? ` (${printable(problem)})` : ' yet'}, so the carrier sends no calls.`,
        fix: `In stirgate.yaml, under trunks.${name}, check ${keys}.`,
      };
    }
    if (privateMedia && now - privateMedia.at < PRIVATE_MEDIA_MEMORY) {
      yield {
        id: 'private-media-address',
        part: `audio of ${name}`,
        level: 'warning',
        text: `The PBX asks trunk ${name} to send audio to ${privateMedia.address}, a private address, so calls may be silent.`,
        fix: inTrunk(name, "media-address: with the public address of the PBX's audio,"),
      };
    }
  }
}

function* inTrunkState(trunk: SipStatus['trunks'][number], { trunks }: SipStatus, now: number): Iterable<Finding> {
  const { name, failure, seenFrom, staleAddresses = [], keysInClearAt = 0 } = trunk;
  if (failure) {
    const fallback = trunks.find((other) => other.name === trunk.fallback && !other.failure);
    yield {
      id: 'trunk-down',
      part: `trunk ${name}`,
      level: fallback ? 'warning' : 'error',
      text: `Trunk ${name} does not answer (${failure}), so its outbound calls ${fallback ? `leave by trunk ${fallback.name}` : 'fail'}.`,
      fix: `Check your internet connection, your carrier's status page, and trunks.${name}.target in stirgate.yaml.`,
    };
  }
  if (staleAddresses[0]) {
    const keys = staleAddresses.map(({ key }) => key).join(' and ');
    const auto = trunk.registration === 'off' ? '' : ', or to auto';
    yield {
      id: 'address-changed',
      part: `address of ${name}`,
      level: 'warning',
      text: `Trunk ${name} sees stirgate at ${seenFrom}, but is told ${staleAddresses[0].host}, so calls may fail or be silent.`,
      fix: `In stirgate.yaml, set ${keys} to ${seenFrom}${auto}, and restart stirgate. If it is a host name, update its DNS record.`,
    };
  }
  if (now - keysInClearAt < KEYS_IN_CLEAR_MEMORY) {
    yield {
      id: 'keys-in-clear',
      part: `keys of ${name}`,
      level: 'warning',
      text: `Calls on trunk ${name} have encrypted audio, but only one side of stirgate uses TLS, so their keys cross the other side's network in the clear.`,
      fix: `Use tls:// in both pbx.targets and trunks.${name}.target, and have both send by TLS.`,
    };
  }
}

function kindOf(called: string, { country, trunks, recent }: Site): NumberKind {
  const number = canonicalNumber(called.replace(/;.*/, '').replace(/^%2b/i, '+'), country);
  if (!number) return 'other';
  for (const [trunk, { numbers }] of trunks.named) {
    if (numbers.has(number) || recent.of(trunk).some(({ decision }) => decision.parties.called === number))
      return 'ours';
  }
  const home = country ? `+${getCountryCallingCode(country as CountryCode)}` : '+';
  return number.startsWith(home) ? 'home' : 'other';
}

function refusedSource({ strangers, trunks }: SipStatus, kindOf: (called: string) => NumberKind): Finding[] {
  if (strangers.length === 0) return [];
  const silent = trunks.find(({ lastHeard }) => lastHeard === undefined);
  const isCarrier = ({ called }: UnknownSource) =>
    called !== undefined && (kindOf(called) === 'ours' || (silent !== undefined && kindOf(called) === 'home'));
  const likeliest = strangers.find(isCarrier) ?? (strangers[0] as UnknownSource);
  const counts = strangers.map(
    ({ address, calls, requests }) => `${address} (calls: ${calls}, all requests: ${requests})`,
  );
  return [
    {
      id: 'refused-source',
      level: isCarrier(likeliest) ? 'error' : silent && likeliest.calls > 0 ? 'warning' : 'note',
      text: `Requests were refused with 403 because no trunk has their address: ${counts.join(', ')}.`,
      fix: `If ${likeliest.address} is your carrier's, add it to trunks.${(silent ?? trunks[0])?.name}.sources in stirgate.yaml and restart stirgate. Otherwise it is a scanner, which your firewall can keep out.`,
    },
  ];
}

function flood({ sinceShed }: SipStatus, rate: { now: number; usual: number | undefined }): Finding[] {
  const slowThem = 'If the calls are unwanted, add a rule with "rate", and tell your carrier.';
  if (sinceShed < SHED_MEMORY) {
    const fix = `If the calls are honest, raise limits.calls in stirgate.yaml or give the machine more CPU. ${slowThem}`;
    return [
      { id: 'flood', level: 'error', text: 'There are more calls than stirgate may take, so some get 503.', fix },
    ];
  }
  const { now, usual = Infinity } = rate;
  if (now < FLOOD.calls || now < usual * FLOOD.times) return [];
  const text = `${now} calls came in a minute, where ${Math.round(usual)} are usual.`;
  return [{ id: 'flood', level: 'warning', text, fix: `The console's overview shows who calls most. ${slowThem}` }];
}
