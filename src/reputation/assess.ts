// A call and the memory in, a score and its reasons out. Nothing is changed here.
import { plural } from '../base/text.js';
import { type Assessment, rankOf, type ScoredCall, VOUCHED_RANK } from './call.js';
import { type Contact, type Relationship, relationshipOf } from './contacts.js';
import { blockKey, partyKey } from './keys.js';
import { briefWeight, type LineStats } from './lines.js';
import { badShare, clamp, decay, scoreOf, sigmoid, type Term } from './log-odds.js';
import type { LearnedTables } from './memory.js';
import { isNearby, originOf } from './origin.js';
import { FIXED, type PRIORS, REGRESSION, SOURCES, WALKS, WAVES } from './parameters.js';
import { featureOf, type NamedFeature } from './regression.js';
import { hasTried, type Source, type Sources } from './sources.js';

const RELATIONSHIPS: Record<Relationship, [name: string, text: string]> = {
  wanted: ['wanted', 'this number was marked as wanted'],
  dialled: ['known', 'we have called this number'],
  talked: ['known', 'we have talked with this number'],
  passed: ['known', 'this number has passed a challenge'],
};
/** Honest calls hardly ever have these features, so they need no ceiling. */
const SIGNS = ['own-number', 'signature-missing', 'invalid-number', 'sweep'];

/** What is remembered of a call's number. */
interface Past {
  key: number;
  contact: Contact | undefined;
  /** Of its calls that were vouched for as this one is, and of its vouched calls if this one is not. */
  own: Source | undefined;
  vouched: Source | undefined;
}

const isVouched = (call: ScoredCall) => rankOf(call.vouching) === VOUCHED_RANK;
const sumOf = (terms: Term[]) => terms.reduce((sum, { logOdds }) => sum + logOdds, 0);
const intercept = (logOdds: number): Term => ({ name: 'site-mean', logOdds, text: 'where every call starts' });

/** `outside` is another service's score for the call, from 0 to 100. */
export function assess(memory: LearnedTables, call: ScoredCall, outside?: number): Assessment {
  const past = call.caller ? pastOf(memory, call) : undefined;
  const contact = past?.contact;
  const called = partyKey(call.called);
  const line = memory.lines.get(called, call.at);
  const relationship = relationshipOf(contact, rankOf(call.vouching), call.at);
  const reports = (isVouched(call) ? contact?.vouchedReports : contact?.reports) ?? 0;

  const block = past && !relationship ? blockTerm(memory, call, past) : undefined;
  const features = relationship ? [] : featuresOf(memory, call, past, line);
  const terms = relationship ? knownTerms(relationship) : featureTerms(memory, call, features, past);
  const ofFeatures = terms.filter(({ name }) => !SIGNS.includes(name));
  if (block) terms.push(block);
  if (past) terms.push(...callerTerm(memory, call, past));
  if (contact && reports > 0) terms.push(reportTerm(reports, contact, call.at));
  if (!relationship) terms.push(...walkTerm(memory, call, line, past?.own, sumOf(terms)));
  const offset = sumOf(terms.slice(features.length));
  levelOff(ofFeatures, ceilingAt(memory.lines.site(call.at), line));

  if (call.trap) terms.push({ name: 'trap', logOdds: FIXED.trap, text: 'the called number is a trap' });
  else if (line.missing && !relationship) {
    terms.push({ name: 'no-such-number', logOdds: FIXED.noSuchNumber, text: 'the PBX has no such number' });
  }
  if (outside !== undefined) {
    const { neutral, perLogOdds, least, most } = FIXED.lookup;
    const logOdds = clamp((outside - neutral) / perLogOdds, least, most);
    terms.push({ name: 'lookup', logOdds, text: `the look-up service scores it ${outside}` });
  }
  const { score, reasons } = scoreOf(merged(terms));
  const reportedByCalled =
    reports > 0 && !!past && !!contact && memory.contacts.hasReported(past.key, contact, called, isVouched(call));
  const known = relationship !== undefined;
  const surge = memory.surges.holds(call, Number(!known));
  return { score, reasons, known, reports, reportedByCalled, surge, call, offset, features };
}

function ceilingAt(site: LineStats, line: LineStats): number {
  const { usual, inMenus, menuShare, cautious, strangers } = REGRESSION.ceiling;
  const ceiling =
    site.strangers < strangers || briefWeight(line) < 0.5 || site.toMachine > site.calls / 2 ? cautious : usual;
  return ceiling + (inMenus - ceiling) * Math.min(1, site.inMenu / (site.calls + 1) / menuShare);
}

/** Scales the terms that speak for spam, so that a sum above even odds comes to ceiling × tanh(sum / ceiling). */
function levelOff(terms: Term[], ceiling: number): void {
  const sum = sumOf(terms);
  if (sum <= 0) return;
  const against = terms.filter(({ logOdds }) => logOdds > 0);
  const scale = 1 - (sum - ceiling * Math.tanh(sum / ceiling)) / sumOf(against);
  for (const term of against) term.logOdds *= scale;
}

function pastOf({ callers, contacts }: LearnedTables, call: ScoredCall): Past {
  const key = partyKey(call.caller);
  const own = callers.get(key, isVouched(call), call.at);
  const vouched = isVouched(call) ? undefined : callers.get(key, true, call.at);
  return { key, contact: contacts.get(key, call.at), own, vouched };
}

function knownTerms(relationship: Relationship): Term[] {
  const [name, text] = RELATIONSHIPS[relationship];
  return [intercept(FIXED.intercept), { name, logOdds: FIXED[relationship], text }];
}

function featuresOf(memory: LearnedTables, call: ScoredCall, past: Past | undefined, line: LineStats): NamedFeature[] {
  const { at, vouching, signer } = call;
  const vouched = isVouched(call);
  const features: NamedFeature[] = [];
  const add = (kind: keyof typeof PRIORS, value?: string) => features.push(featureOf(vouched, kind, value));
  add('stranger');
  if (vouching === 'unsigned' || vouching === 'failed') add(vouching);
  else if (!vouched) add('attested', vouching);
  if (signer) add('signer', signer);
  const ours = past && (call.ownNumber || call.caller === call.called || memory.lines.get(past.key, at).answered > 0);
  if (ours && !vouched) add('own');
  else add(...originOf(call));
  const usualRank = past?.contact?.rank || Math.max(past?.own?.rank ?? 0, past?.vouched?.rank ?? 0);
  if (past && usualRank >= rankOf('B') && rankOf(vouching) < rankOf('B')) {
    const usual = [past.own, past.vouched].some((source) => source && hasTried(source, partyKey(call.called)));
    add('weaker', usual ? 'as before' : 'another of our numbers');
  }
  if (!line.missing) add('called', call.called.slice(0, 32));
  if (at - line.strangerAt > WAVES.lineIdle && !past?.own && memory.sweeps.isInWave(call)) add('wave');
  return features;
}

function featureTerms(
  { regression }: LearnedTables,
  call: ScoredCall,
  features: NamedFeature[],
  past: Past | undefined,
): Term[] {
  const terms: Term[] = features.map((feature) => regression.termOf(feature, call.at));
  const { logOdds } = terms[0] as Term;
  const isNew = past && !past.own && !past.vouched;
  terms[0] = isNew ? { name: 'new-caller', logOdds, text: 'this number has not called before' } : intercept(logOdds);
  if (call.signer && !isVouched(call)) {
    const atA = regression.termOf(featureOf(true, 'signer', call.signer), call.at);
    if (atA.logOdds > 0) terms.push({ ...atA, logOdds: atA.logOdds * REGRESSION.fromA });
  }
  return terms;
}

function sourceTerm(name: string, subject: string, source: Source, logOdds: number): Term {
  if (logOdds > 0 && source.reach >= SOURCES.sweepsFrom) {
    const text = `${subject} has gone through ${Math.round(source.reach)} of our numbers, and few listened`;
    return { name: 'sweep', logOdds, text };
  }
  const record =
    source.bad >= 0.5
      ? badShare(source.bad, source.calls)
      : `its recent calls look ${logOdds > 0 ? 'too brief, or too scattered, to be honest' : 'honest'}`;
  return { name, logOdds, text: `${subject}: ${record}` };
}

/** What counts against vouched calls counts against the others too; what speaks for them does not. */
function worse(sources: Sources, own: Source | undefined, vouched: Source | undefined) {
  const logOdds = own ? sources.logOddsOf(own) : 0;
  const other = vouched ? sources.logOddsOf(vouched) : 0;
  return vouched && other > logOdds && logOdds >= 0
    ? { source: vouched, logOdds: other }
    : own && { source: own, logOdds };
}

function comesBack({ overHonest, overNotice, calls, lastAt }: Source, at: number): number {
  const { pause, most, fadesAfter } = SOURCES.comesBack;
  if (at - lastAt < pause || overNotice < 0) return 0;
  return clamp(overHonest - overNotice, 0, most) / (1 + (calls / fadesAfter) ** 2);
}

function callerTerm({ callers }: LearnedTables, call: ScoredCall, { own, vouched }: Past): Term[] {
  const found = worse(callers, own, vouched);
  if (!found) return [];
  const { source } = found;
  // Someone who is cut off, or has misdialled, tries the same number again.
  const redials = found.logOdds > 0 && source.reach < SOURCES.redial.reach && hasTried(source, partyKey(call.called));
  const logOdds = redials ? found.logOdds * SOURCES.redial.scored : found.logOdds + comesBack(source, call.at);
  return [sourceTerm('caller', 'this number', source, clamp(logOdds, SOURCES.caller.least, SOURCES.caller.most))];
}

function blockTerm({ blocks }: LearnedTables, call: ScoredCall, past: Past): Term | undefined {
  const key = blockKey(past.key);
  if (key === undefined) return undefined;
  const vouched = isVouched(call) ? undefined : blocks.get(key, true, call.at);
  const found = worse(blocks, blocks.get(key, isVouched(call), call.at), vouched);
  // A block that has shown only this number says nothing new.
  if (!found || (past.own && found.source.calls < 1.5)) return undefined;
  const { near, far, least, most, pseudoCount } = SOURCES.block;
  const { calls } = found.source;
  const weight = (isNearby(call) ? near : far) * (calls / (calls + pseudoCount) || 0);
  return sourceTerm(
    'block',
    `the block ${call.caller.slice(0, -2)}xx`,
    found.source,
    clamp(found.logOdds * weight, least, most),
  );
}

function reportTerm(reports: number, { reportedAt }: Contact, at: number): Term {
  const logOdds = FIXED.report * Math.sqrt(reports) * decay({ at: reportedAt }, at, FIXED.reportHalfLife);
  return { name: 'reported', logOdds, text: `this number has ${plural(reports, 'report')} of spam` };
}

/** `others` is the sum of the other terms. */
function walkTerm(
  { sweeps, lines }: LearnedTables,
  call: ScoredCall,
  line: LineStats,
  own: Source | undefined,
  others: number,
): Term[] {
  const next = sweeps.stepOf(call, partyKey(call.called), lines.rateOf(line, call.at));
  if (!next || next.length < WALKS.shortest) return [];
  // One caller whom people hear out sends notices.
  const { under, vouchedUnder, long } = WALKS.notices;
  if (next.sameCaller && (own?.overNotice ?? 0) < (isVouched(call) && next.length < long ? vouchedUnder : under))
    return [];
  // The walk's calls come on top of the spam that strangers bring anyway.
  const logOdds = Math.log(1 + next.ratio / Math.max(WALKS.leastBase, sigmoid(others)));
  return logOdds > WALKS.leastShown
    ? [{ name: 'sweep', logOdds, text: `${next.length} of our numbers have been called in order` }]
    : [];
}

/** One reason for each name, in the words of its first part unless a later one weighs much more. */
function merged(terms: Term[]): Term[] {
  const reasons: Term[] = [];
  for (const { name, logOdds, text } of terms) {
    const same = reasons.find((reason) => reason.name === name);
    if (!same) reasons.push({ name, logOdds, text });
    else {
      if (Math.abs(logOdds) > 2 * Math.abs(same.logOdds)) same.text = text;
      same.logOdds += logOdds;
    }
  }
  return reasons;
}
