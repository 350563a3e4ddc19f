// What the state of the trunks and the PBX shows.
import type { SipStatus } from '../../b2bua/status.js';
import { printable } from '../../base/text.js';
import type { Stranger } from '../../sip/refusals.js';
import { type Found, inTrunk } from './finding.js';

/** What a called number says of whoever sent the call. Scanners dial extensions and numbers abroad. */
export type NumberKind = 'ours' | 'home' | 'other';

const PRIVATE_MEDIA_MEMORY = 3_600_000;
const UNHEARD_IN_A_ROW = 3;
const SHED_MEMORY = 60_000;
/** A flood is at least this many calls a minute, and this many times the usual rate. */
const FLOOD = { calls: 100, times: 10 };

export function* findInSip({ trunks, pbxTargets, unheardChallenges }: SipStatus, now: number): Iterable<Found> {
  if (unheardChallenges >= UNHEARD_IN_A_ROW) {
    yield {
      id: 'challenge-no-audio',
      level: 'warning',
      text: `No audio came from the last ${unheardChallenges} callers who were asked for a key, so honest callers may be failing.`,
      fix: "Open the UDP ports of challenge.ports to your carrier. Behind NAT, forward them to this machine, and set challenge.address in stirgate.yaml to the router's public address.",
    };
  }
  const down = pbxTargets.filter(({ up }) => !up).map(({ target }) => target);
  if (down.length > 0 && trunks.some(({ mode }) => mode === 'b2bua')) {
    const all = down.length === pbxTargets.length;
    yield {
      id: 'pbx-down',
      level: all ? 'error' : 'warning',
      text: `The PBX does not answer at ${down.join(', ')}, so ${all ? 'calls fail' : 'its other targets take the calls'}.`,
      fix: 'Start the PBX, and check that pbx.targets in stirgate.yaml has its address, port and transport.',
    };
  }
  for (const { name, registration, registrationProblem: problem, privateMedia } of trunks) {
    if (registration !== 'off' && registration !== 'registered') {
      const keys = /^(40[1347]) /.test(problem ?? '') ? 'username, password and domain' : 'target, and your firewall';
      yield {
        id: 'not-registered',
        about: name,
        level: registration === 'failed' ? 'error' : 'note',
        text: `Trunk ${name} is not registered${problem ? ` (${printable(problem)})` : ' yet'}, so the carrier sends no calls.`,
        fix: `In stirgate.yaml, under trunks.${name}, check ${keys}.`,
      };
    }
    if (privateMedia && now - privateMedia.at < PRIVATE_MEDIA_MEMORY) {
      yield {
        id: 'private-media-address',
        about: name,
        level: 'warning',
        text: `The PBX asks trunk ${name} to send audio to ${privateMedia.address}, a private address, so calls may be silent.`,
        fix: inTrunk(name, "media-address: with the public address of the PBX's audio,"),
      };
    }
  }
}

export function refusedSource({ strangers, trunks }: SipStatus, kindOf: (called: string) => NumberKind): Found[] {
  if (strangers.length === 0) return [];
  const silent = trunks.find(({ lastHeard }) => lastHeard === undefined);
  const isCarrier = ({ called }: Stranger) =>
    called !== undefined && (kindOf(called) === 'ours' || (silent !== undefined && kindOf(called) === 'home'));
  const likeliest = strangers.find(isCarrier) ?? (strangers[0] as Stranger);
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

export function flood({ sinceShed }: SipStatus, rate: { now: number; usual: number | undefined }): Found[] {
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
