// What a trunk's last calls show. Anyone can send a bad call, so one or two are never a finding.

import type { Finding } from '../../base/findings.js';
import { printable } from '../../base/text.js';
import type { Verdict } from '../../identity/verdict.js';
import { ENDING_OF, PBX_CODES } from '../../screen/outcome.js';
import type { Trunks } from '../../screen/screen.js';
import { inTrunk } from './in-sip.js';
import { dialled, type RecentCall, type RecentCalls, WINDOW } from './recent-calls.js';

interface TrunkTraffic {
  trunk: string;
  hasNumbers: boolean;
  calls: RecentCall[];
  inUse: ReadonlySet<string>;
  /** Monotonic. */
  now: number;
}

const FEW = 3;
/** Whatever last happened longer ago than this is no longer happening now. */
const NOW = 15 * 60_000;
const STALE_IN_A_ROW = 5;
const LIKELY_SPAM = 70;

const isSigned = ({ decision }: RecentCall) => decision.verdict.tokens.length > 0;
const withReason = (calls: RecentCall[], ...reasons: string[]) =>
  calls.filter(({ decision }) => reasons.includes(decision.verdict.reason ?? ''));
const isCommon = (some: unknown[], all: unknown[]) => some.length >= FEW && some.length * 5 >= all.length;
const levelOf = (lost: RecentCall[], now: number) => (now - (lost.at(-1)?.endedAt ?? -NOW) < NOW ? 'error' : 'warning');
const share = (some: unknown[], all: unknown[], trunk: string, kind = 'calls') =>
  `${some.length} of the last ${all.length} ${kind} on trunk ${trunk}`;

/** The values with their counts, the most frequent first. */
function tally<Value>(values: Value[]): [Value, number][] {
  const counts = new Map<Value, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  return [...counts].sort((a, b) => b[1] - a[1]);
}

export function* findInCalls(recent: RecentCalls, trunks: Trunks, now: number): Iterable<Finding> {
  for (const trunk of new Set([...trunks.named.keys(), ...recent.trunks])) {
    const hasNumbers = !(trunks.named.get(trunk) ?? trunks.other).numbers.empty;
    const traffic = { trunk, hasNumbers, calls: recent.of(trunk), inUse: recent.inUse, now };
    for (const find of [pbxRefuses, notJoined, wrongClock, untrustedIssuer, numbersMissing, withoutVerdicts]) {
      const finding = find(traffic);
      if (finding) yield { ...finding, part: `calls of ${trunk}` };
    }
  }
}

const reachedPbx = ({ disposition }: RecentCall) =>
  disposition !== 'not-reached' && !['stopped', 'advice', 'left', 'interrupted'].includes(ENDING_OF[disposition]);

function isRefusal({ disposition, outcome: { code, challenge } }: RecentCall): boolean {
  // A caller whom we have answered cannot be redirected.
  if (disposition === 'forwarded') return challenge !== undefined;
  // A 408 is for one phone that is switched off.
  return (
    disposition === 'unknown-number' || disposition === 'refused' || (disposition === 'pbx-failed' && code !== 408)
  );
}

/**
 * A spammer's try at a number that nobody has. The score alone cannot tell, since a PBX that has lost its routes raises
 * every caller's. But honest callers dial numbers that are in use, or the same one again and again.
 */
function isSwept(call: RecentCall, refused: RecentCall[], inUse: ReadonlySet<string>): boolean {
  const number = dialled(call);
  const suspect = call.disposition === 'unknown-number' && (call.decision.assessment?.score ?? 0) > LIKELY_SPAM;
  return suspect && !inUse.has(number) && refused.filter((other) => dialled(other) === number).length < FEW;
}

/** A PBX that was out of service is back once it has taken two calls in a row. */
function hasRecovered({ disposition }: RecentCall, later: RecentCall[]): boolean {
  const lastTwo = later.slice(-2);
  return (
    disposition === 'pbx-failed' && lastTwo.length === 2 && lastTwo.every((call) => call.disposition !== 'pbx-failed')
  );
}

/** A caller's own text. In an alert, a chat tool would make a link of a host's name, and a summons of an @. */
const defanged = (text: string) => printable(text).replace(/@|:(?=\/\/)|\.(?=\p{L}{2})/gu, '[$&]');

function pbxRefuses({ trunk, calls, inUse, now }: TrunkTraffic): Finding | undefined {
  const passed = calls.filter(reachedPbx);
  const all = passed.filter((call, place) => isRefusal(call) && !hasRecovered(call, passed.slice(place + 1)));
  const lost = all.filter((call) => !isSwept(call, all, inUse));
  const certain = isCommon(lost, passed);
  // Until the PBX has taken one call, what looks like a sweep may be a PBX without routes.
  const refused = certain || inUse.size > 0 ? lost : all;
  if (!isCommon(refused, passed)) return undefined;
  const codes = tally(refused.map(({ outcome }) => outcome.code));
  const commonest = refused.filter(({ outcome }) => outcome.code === codes[0]?.[0]);
  const called = tally(commonest.map((call) => defanged(dialled(call))));
  const answers = codes.map(([code, count]) => `${code} (${count})`).join(', ');
  return {
    id: 'pbx-refuses',
    level: certain ? levelOf(refused, now) : 'warning',
    text: `The PBX refused ${share(refused, passed, trunk, 'calls passed to it')}, with ${answers}.`,
    fix: fixForCode(
      codes[0]?.[0] ?? 0,
      called.slice(0, FEW).map(([number]) => number),
    ),
  };
}

function fixForCode(code: number, called: string[]): string {
  if (code < 400) {
    return 'Have the PBX place the forwarded call itself, since a caller who was asked for a key cannot be redirected.';
  }
  if (PBX_CODES['unknown-number'].includes(code)) {
    return `In the PBX, add an inbound route for ${called.join(', ')}, written just so.`;
  }
  if (code === 401 || code === 403 || code === 407) {
    return "In the PBX, let the trunk take calls from stirgate's address without a password.";
  }
  if (code === 488 || code === 415 || code === 606) return "In the PBX, allow the carrier's codecs on the trunk.";
  return `Look in the PBX's own log for why it answers ${code}.`;
}

function notJoined({ trunk, calls, now }: TrunkTraffic): Finding | undefined {
  const lastJoined = calls.findLastIndex(({ outcome }) => outcome.challenge && outcome.result === 'answered');
  const lost = calls.slice(lastJoined + 1).filter(({ disposition }) => disposition === 'not-joined');
  if (lost.length < FEW) return undefined;
  return {
    id: 'challenge-not-joined',
    level: levelOf(lost, now),
    text: `The last ${lost.length} callers on trunk ${trunk} who were asked for a key and put through were cut off as the PBX answered, because a re-INVITE got ${lost.at(-1)?.outcome.code}.`,
    fix: 'Ask your carrier to allow re-INVITEs that change the audio address. Until then, take the challenge out of your rules.',
  };
}

function wrongClock({ trunk, calls, now }: TrunkTraffic): Finding | undefined {
  const signed = calls.filter(isSigned);
  const last = signed.at(-1)?.decision.verdict;
  if (last?.status !== 'stale') return undefined;
  const run = signed.slice(signed.findLastIndex(({ decision }) => decision.verdict.reason !== last.reason) + 1);
  if (run.length < (run.length === signed.length ? FEW : STALE_IN_A_ROW)) return undefined;
  const way = last.reason === 'signed-in-future' ? 'slow' : 'fast';
  return {
    id: 'clock',
    level: levelOf(run, now),
    text: `This machine's clock seems ${way}: the last ${run.length} signed calls on trunk ${trunk} failed for their time (${last.detail}).`,
    fix: 'Set the clock from the network: run "timedatectl set-ntp true", or start chrony.',
  };
}

const topIssuer = ({ tokens }: Verdict) =>
  defanged(
    tokens
      .find(({ reason }) => reason === 'certificate-untrusted')
      ?.chain?.at(-1)
      ?.issuer.slice(0, 120) ?? '',
  );

function untrustedIssuer({ trunk, calls, now }: TrunkTraffic): Finding | undefined {
  const signed = calls.filter(isSigned);
  const failed = withReason(signed, 'certificate-untrusted');
  if (failed.length < FEW) return undefined;
  const issuers = tally(failed.map(({ decision }) => topIssuer(decision.verdict))).slice(0, FEW);
  const named = issuers.map(([issuer, count]) => `"${issuer}" (${count})`).join(', ');
  return {
    id: 'untrusted-issuer',
    level: failed.length * 2 > signed.length ? levelOf(failed, now) : 'warning',
    text: `${share(failed, signed, trunk, 'signed calls')} failed because their issuer is not trusted: ${named}.`,
    fix: 'Ask your carrier whether that issuer is genuine, since a forger can write any name. If it is, put its root into the folder that trust.anchors names. "stirgate trust" shows what is trusted.',
  };
}

const signedFor = ({ tokens }: Verdict) => {
  const [number] = [(tokens[0]?.claims?.dest as { tn?: unknown } | undefined)?.tn].flat();
  return typeof number === 'string' && /^\+?\d{7,15}$/.test(number) ? number.replace(/^\+?/, '+') : undefined;
};

/** A toll-free number of ours shows as the same strange `dest`, again and again. Stolen signatures each have another. */
function numbersMissing({ trunk, hasNumbers, calls, now }: TrunkTraffic): Finding | undefined {
  const id = 'numbers-missing';
  const strange = calls.filter(({ decision: { verdict } }) => verdict.reason === 'dest-mismatch' || verdict.retargeted);
  const [number, count = 0] = tally(strange.flatMap(({ decision }) => signedFor(decision.verdict) ?? []))[0] ?? [];
  if (count >= FEW) {
    const failed = withReason(strange, 'dest-mismatch');
    return {
      id,
      level: failed.length >= FEW ? levelOf(failed, now) : 'warning',
      text: `${count} of the last ${calls.length} calls on trunk ${trunk} were signed for ${number}, which is not known as yours.`,
      fix: `If it is yours: ${inTrunk(trunk, `numbers: ["${number}"], beside your other numbers,`).replace('In', 'in')}`,
    };
  }
  if (hasNumbers) return undefined;
  return {
    id,
    level: 'note',
    text: `Your numbers on trunk ${trunk} are not listed, so a caller who shows one of them is not noticed.`,
    fix: inTrunk(trunk, 'numbers: ["+120255501*", "+18005550101"], with your own numbers,'),
  };
}

function withoutVerdicts({ trunk, calls }: TrunkTraffic): Finding | undefined {
  const unheeded = calls.flatMap(({ decision }) => decision.verdict.unheeded ?? []);
  if (isCommon(unheeded, calls)) {
    const header = tally(unheeded)[0]?.[0];
    return {
      id: 'carrier-verdict-ignored',
      level: 'warning',
      text: `${share(unheeded, calls, trunk)} carried a verdict in ${header}, which stirgate erased.`,
      fix: `Ask your carrier to confirm that only they can write it. Then: ${inTrunk(trunk, `carrier-verdict: [${header}]`).replace('In', 'in')}`,
    };
  }
  const unreadable = calls.flatMap(({ decision }) => decision.verdict.unreadable ?? []);
  if (isCommon(unreadable, calls)) {
    return {
      id: 'carrier-verdict-ignored',
      level: 'warning',
      text: `${share(unreadable, calls, trunk)} had a verdict that stirgate cannot read in a header of carrier-verdict, such as "${defanged(tally(unreadable)[0]?.[0] ?? '')}".`,
      fix: 'Ask your carrier for a header with verstat values, such as TN-Validation-Passed, and name that one. Or test this one in a rule, with "header".',
    };
  }
  const vouched = calls.some((call) => isSigned(call) || call.decision.verdict.scheme !== undefined);
  if (vouched || calls.length < WINDOW) return undefined;
  return {
    id: 'no-signatures',
    level: 'note',
    text: `None of the last ${calls.length} calls on trunk ${trunk} came with a signature or a carrier's verdict.`,
    fix: 'Ask your carrier to deliver the Identity header, which many do only over TCP or TLS, or else its own verstat.',
  };
}
