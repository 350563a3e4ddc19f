// A call and the memory in, a score and its reasons out. Nothing is changed here.
import { type Assessment, type Call, isVouched, rankOf, VOUCHING } from './call.js';
import { type Contact, type Tie, tieOf } from './contacts.js';
import { groupOf } from './groups.js';
import { blockKey, partyKey } from './keys.js';
import type { Line } from './lines.js';
import type { Memory } from './memory.js';
import { age, chanceOf, clamp, DAY, type Evidence, HOUR, MINUTE, plural, scoreOf, share } from './odds.js';
import { isNearby, originOf } from './origin.js';
import { hasTried, type Source } from './sources.js';

const SITE_MEAN: Evidence = { name: 'site-mean', odds: -2, text: 'where every call starts' };
const TIES: Record<Tie, Evidence> = {
  wanted: { name: 'wanted', odds: -8, text: 'this number was marked as wanted' },
  dialled: { name: 'known', odds: -2.5, text: 'we have called this number' },
  talked: { name: 'known', odds: -1.5, text: 'we have talked with this number' },
  passed: { name: 'known', odds: -1.5, text: 'this number has passed a challenge' },
};
const TRAP: Evidence = { name: 'trap', odds: 5, text: 'the called number is a trap' };
// People misdial too, so this alone is not enough.
const NO_SUCH_NUMBER: Evidence = { name: 'no-such-number', odds: 1.2, text: 'the PBX has no such number' };

const ONE_REPORT = 3.2;
const REPORT_HALF_LIFE = 90 * DAY;
/** A source that has called this many of our numbers is said to sweep. */
const SWEEP_REACH = 5;
/** A list of those who get a notice may hold a few neighbouring numbers, but hardly this many. */
const LONG_WALK = 15;
const BURST_PAUSE = 5 * MINUTE;
const REDIAL_PART = 0.4;
const RARE_SIGNER_CALLS = 10;
/** Callers from our own area often share a block by chance, and distant ones hardly ever. */
const BLOCK_PART = { near: 0.5, far: 1.3 };

/** What is remembered of a call's number. */
interface Past {
  key: number;
  contact: Contact | undefined;
  /** Of its calls that were vouched for as this one is, and of its vouched calls if this one is not. */
  own: Source | undefined;
  vouched: Source | undefined;
  usualRank: number;
}

/** `outside` is another service's score for the call, from 0 to 100. */
export function assess(memory: Memory, call: Call, outside?: number): Assessment {
  const past = call.caller ? pastOf(memory, call) : undefined;
  const line = memory.lines.get(partyKey(call.called), call.at);
  const tie = past && rankOf(call) >= past.usualRank ? tieOf(past.contact, call.at) : undefined;
  const reports = (isVouched(call) ? past?.contact?.vouchedReports : past?.contact?.reports) ?? 0;

  const block = past && !tie ? blockEvidence(memory, call, past) : undefined;
  const groups = tie ? [] : groupsOf(memory, call, past, line, block);
  const evidence = tie ? [SITE_MEAN, TIES[tie]] : groupEvidence(memory, call, groups, past);
  if (block) evidence.push(block);
  if (past) evidence.push(...callerEvidence(memory, call, past));
  if (past?.contact && reports > 0) evidence.push(reportEvidence(reports, past.contact, call.at));
  if (!tie) evidence.push(...walkEvidence(memory, call, line, past?.own, evidence));
  const expected = sumOf(evidence);

  if (call.trap) evidence.push(TRAP);
  else if (line.missing && !tie) evidence.push(NO_SUCH_NUMBER);
  if (outside !== undefined) {
    const text = `the look-up service scores it ${outside}`;
    evidence.push({ name: 'lookup', odds: clamp((outside - 30) / 15, -1, 5), text });
  }
  const known = tie !== undefined;
  const { score, reasons } = scoreOf(merged(evidence));
  const reportedByCalled = reports > 0 && !!past?.contact && memory.contacts.hasReported(past.key, past.contact, call);
  const { at, caller, called, vouching, signer, ownNumber, trap } = call;
  const sighting = { at, caller, called, vouching, signer, ownNumber, trap, known, expected, groups };
  return { score, reasons, known, reports, reportedByCalled, sighting };
}

const sumOf = (evidence: Evidence[]) => evidence.reduce((sum, { odds }) => sum + odds, 0);

function pastOf({ callers, contacts }: Memory, call: Call): Past {
  const key = partyKey(call.caller);
  const contact = contacts.get(key, call.at);
  const own = callers.get(key, isVouched(call), call.at);
  const vouched = isVouched(call) ? undefined : callers.get(key, true, call.at);
  const usualRank = (contact?.rank || Math.max(own?.rank ?? 0, vouched?.rank ?? 0)) - 1;
  return { key, contact, own, vouched, usualRank };
}

function groupsOf(memory: Memory, call: Call, past: Past | undefined, line: Line, block?: Evidence): string[] {
  const { at, vouching, signer } = call;
  const vouched = isVouched(call);
  const settled = memory.lines.isSettled(at);
  const groups = [groupOf(vouched, 'stranger')];
  if (vouching === 'unsigned' || vouching === 'failed') groups.push(groupOf(vouched, vouching));
  else if (!vouched) groups.push(groupOf(vouched, 'attested', vouching));
  if (signer) {
    const whole = groupOf(vouched, 'signer', signer);
    groups.push(whole, groupOf(vouched, 'lately', signer));
    if (!vouched) groups.push(groupOf(vouched, 'level', `${signer} at attestation ${vouching}`));
    if (settled && memory.groups.callsOf(whole, at) < RARE_SIGNER_CALLS) groups.push(groupOf(vouched, 'rare'));
  }
  const ours = past && (call.ownNumber || call.caller === call.called || memory.lines.get(past.key, at).answered > 0);
  groups.push(ours && !vouched ? groupOf(vouched, 'own') : originOf(call));
  if (past && past.usualRank >= VOUCHING.indexOf('B') && rankOf(call) < VOUCHING.indexOf('B')) {
    const usual = [past.own, past.vouched].some((source) => source && hasTried(source, partyKey(call.called)));
    groups.push(groupOf(vouched, 'weaker', usual ? 'as before' : 'another of our numbers'));
  }
  if (!line.missing) {
    groups.push(groupOf(vouched, 'called', call.called.slice(0, 32)));
    if (settled && at - line.talkedAt > 30 * DAY) groups.push(groupOf(vouched, 'quiet'));
  }
  if (settled) groups.push(groupOf(vouched, 'hour', partOfWeek(at)));
  if (at - line.strangerAt > 20 * MINUTE && !past?.own && memory.sweeps.isInWave(call)) {
    groups.push(groupOf(vouched, 'wave'));
  }
  if (block && !past?.own && block.odds > -0.5) {
    const record = block.odds > 2 ? 'bad' : block.odds > 0.5 ? 'doubtful' : 'blank';
    groups.push(groupOf(vouched, 'block', `${record} ${isNearby(call) ? 'near' : 'far'}`));
  }
  return groups;
}

/** Weekends, and weekdays by three hours, in UTC. 1970 began on a Thursday. */
function partOfWeek(at: number): string {
  return (Math.floor(at / DAY) + 3) % 7 >= 5 ? 'weekend' : String(Math.floor((at % DAY) / (3 * HOUR)));
}

function groupEvidence({ groups }: Memory, call: Call, among: string[], past: Past | undefined): Evidence[] {
  const evidence = among.map((group) => groups.evidenceOf(group, call.at));
  const isNew = past && !past.own && !past.vouched;
  const { odds } = evidence[0] as Evidence;
  evidence[0] = isNew
    ? { name: 'new-caller', odds, text: 'this number has not called before' }
    : { ...SITE_MEAN, odds };
  if (call.signer && !isVouched(call)) {
    // A signer that gives spam an A is no better at B or C.
    const atA = groups.evidenceOf(groupOf(true, 'signer', call.signer), call.at);
    if (atA.odds > 0) evidence.push({ ...atA, odds: atA.odds * 0.7 });
  }
  return evidence;
}

function sourceEvidence(name: string, subject: string, source: Source, odds: number): Evidence {
  if (odds > 0 && source.reach >= SWEEP_REACH) {
    const text = `${subject} has gone through ${Math.round(source.reach)} of our numbers, and few listened`;
    return { name: 'sweep', odds, text };
  }
  const record =
    source.bad >= 0.5
      ? `${share(source.bad, source.calls)} reported, misdialled, trapped or hung up at once`
      : `its recent calls look ${odds > 0 ? 'too brief, or too scattered, to be honest' : 'honest'}`;
  const text = `${subject}: ${record}`;
  return { name, odds, text };
}

/** What counts against vouched calls counts against the others too; what speaks for them does not. */
function worse(sources: Memory['callers'], own: Source | undefined, vouched: Source | undefined) {
  const odds = own ? sources.oddsOf(own) : 0;
  const other = vouched ? sources.oddsOf(vouched) : 0;
  return vouched && other > Math.max(0, odds) && odds >= 0
    ? { source: vouched, odds: other }
    : own && { source: own, odds };
}

/**
 * Notices come in bursts, or from a number that has sent many. A new caller who comes back later, and is hung up on
 * again, is given less of the benefit of that doubt.
 */
function earlyDoubt({ overHonest, overNotice, calls, lastAt }: Source, at: number): number {
  if (at - lastAt < BURST_PAUSE || overNotice < 0) return 0;
  return clamp(overHonest - overNotice, 0, 4) / (1 + (calls / 8) ** 2);
}

function callerEvidence({ callers }: Memory, call: Call, { own, vouched }: Past): Evidence[] {
  const found = worse(callers, own, vouched);
  if (!found) return [];
  // Someone who is cut off, or has misdialled, tries the same number again.
  const redials = found.odds > 0 && found.source.reach < 1.5 && hasTried(found.source, partyKey(call.called));
  const odds = redials ? found.odds * REDIAL_PART : found.odds + earlyDoubt(found.source, call.at);
  return [sourceEvidence('caller', 'this number', found.source, clamp(odds, -5, 5.5))];
}

function blockEvidence({ blocks }: Memory, call: Call, past: Past): Evidence | undefined {
  const key = blockKey(past.key);
  if (key === undefined) return undefined;
  const vouched = isVouched(call) ? undefined : blocks.get(key, true, call.at);
  const found = worse(blocks, blocks.get(key, isVouched(call), call.at), vouched);
  // A block that has shown only this number says nothing new.
  if (!found || (past.own && found.source.calls < 1.5)) return undefined;
  const odds = clamp(found.odds * BLOCK_PART[isNearby(call) ? 'near' : 'far'], -2.5, 6);
  return sourceEvidence('block', `the block ${call.caller.slice(0, -2)}xx`, found.source, odds);
}

function reportEvidence(reports: number, { reportedAt }: Contact, at: number): Evidence {
  const odds = ONE_REPORT * Math.sqrt(reports) * age({ at: reportedAt }, at, REPORT_HALF_LIFE);
  return { name: 'reported', odds, text: `this number has ${plural(reports, 'report')} of spam` };
}

function walkEvidence(
  { sweeps, lines }: Memory,
  call: Call,
  line: Line,
  own: Source | undefined,
  others: Evidence[],
): Evidence[] {
  const next = sweeps.stepOf(call, partyKey(call.called), lines.paceOf(line, call.at));
  if (!next || next.length < 3) return [];
  if (next.sameCaller) {
    // One caller whom people hear out sends notices. A vouched one has the benefit of the doubt for a while.
    const overNotice = own?.overNotice ?? 0;
    if (overNotice < (isVouched(call) && next.length < LONG_WALK ? 1.5 : -0.3)) return [];
  }
  // The walk's calls come on top of the spam that strangers bring anyway.
  const odds = Math.log(1 + next.ratio / Math.max(0.05, chanceOf(sumOf(others))));
  return odds > 0.2 ? [{ name: 'sweep', odds, text: `${next.length} of our numbers have been called in order` }] : [];
}

/** One reason for each name, in the words of its first part unless a later one weighs much more. */
function merged(evidence: Evidence[]): Evidence[] {
  const reasons: Evidence[] = [];
  for (const each of evidence) {
    const same = reasons.find(({ name }) => name === each.name);
    if (!same) reasons.push({ ...each });
    else {
      if (Math.abs(each.odds) > 2 * Math.abs(same.odds)) same.text = each.text;
      same.odds += each.odds;
    }
  }
  return reasons;
}
