// Brings the model from what one call had added to it to what the call adds now.
import { VOUCHED_RANK } from './call.js';
import { addLongCall, addTalk, earns, removeLongCall } from './contacts.js';
import { creditOf, type Evidence, evidenceOf, NO_RATIO, ratioOf } from './evidence.js';
import { blockKey } from './keys.js';
import { briefWeight } from './lines.js';
import { sigmoid } from './log-odds.js';
import type { LearnedTables } from './memory.js';
import { featuresIn, type Observation } from './observations.js';
import { KNOWN, LINES, type LogRatio, RATIOS, REGRESSION, SOURCES, WAVES } from './parameters.js';
import { isAboutCalled } from './regression.js';
import { addRatio, hasTried, noteTried, type Source } from './sources.js';

/** In place of a source's reach, for a call to a number that it has tried before. */
const REDIAL = -1;
const NO_COUNTS = { calls: 0, unseen: 0, unanswered: 0, toMachine: 0, inMenu: 0, told: 0 };

/** `call` is `earlier` with more known of it. It is given its new contribution, and stored. */
export function revise(memory: LearnedTables, ref: number, earlier: Observation, call: Observation): void {
  const before = evidenceOf(earlier);
  if (call.weight === 0 && evidenceOf(call).kind !== 'none') count(memory, call);
  const after = evidenceOf(call);
  if (!earlier.surge) memory.lines.recount(call.called, call.at, before, call.surge ? NO_COUNTS : after);
  if (call.surge && !earlier.surge && earlier.weight > 0) {
    reviseRegression(memory, earlier, before, call, after, NO_RATIO);
    reviseLengths(memory, earlier, before, -1);
    if (call.inBlock) leaveBlock(memory, call, before);
  }
  if (call.weight > 0 && (earlier.weight === 0 || differs(before, after) || earlier.report !== call.report)) {
    if (earlier.weight === 0 || differs(before, after))
      call.briefWeight = briefWeight(memory.lines.get(call.called, call.at));
    const ratio = ratioOf(call, after, memory.lengths);
    const change = Number(after.bad) - Number(earlier.weight > 0 && before.bad);
    if (call.caller) reviseSources(memory, call, after, ratio, change);
    if (call.caller) reviseContact(memory, call, before, after);
    if (!call.known) reviseRegression(memory, earlier, before, call, after, ratio);
    reviseLengths(memory, earlier, before, -1);
    reviseLengths(memory, call, after, 1);
    if (differs(before, after) && !call.surge) noteLine(memory, call, after);
    if (!call.known && (before.kind === 'none' || before.kind === 'silent' || call.trap) && after.kind !== 'silent') {
      memory.sweeps.noteOutcome(call, ratio.overHonest);
      if (call.weight > WAVES.weight && !call.trap && !call.surge)
        memory.sweeps.noteWave(call, after.bad && call.briefWeight > 0.5);
    }
  }
  memory.observations.table.set(ref, call);
}

const differs = (one: Evidence, other: Evidence) =>
  one.kind !== other.kind || one.length !== other.length || one.told !== other.told || one.unseen !== other.unseen;

/** Adds one to the calls of its caller and block, and notes what they and its line were until then. */
function count({ callers, blocks, lines }: LearnedTables, call: Observation): void {
  const vouched = call.rank === VOUCHED_RANK;
  const add = (source: Source) => {
    const reach = call.trap ? 0 : hasTried(source, call.called) ? REDIAL : source.reach;
    source.calls++;
    noteTried(source, call.called);
    return reach;
  };

  let [byCaller, byBlock] = [0, 0];
  call.regular = call.known;
  if (call.caller) {
    callers.change(call.caller, vouched, call.at, (source) => {
      byCaller = source.calls;
      if (source.overHonest < SOURCES.regular) call.regular = 1;
      call.callerReach = add(source);
    });
  }
  const block = blockKey(call.caller);
  // One number, however busy, counts once in its block.
  if (block !== undefined && byCaller < 0.5 && !call.surge) {
    call.inBlock = 1;
    blocks.change(block, vouched, call.at, (source) => {
      byBlock = source.calls;
      call.blockReach = add(source);
    });
  }
  // The calls of one caller or block are not independent samples.
  call.weight = Math.max(1e-6, 1 / (1 + byCaller) ** 2 / (1 + byBlock / REGRESSION.blockHalfWeight));
  call.machine = Number(lines.isMachine(lines.get(call.called, call.at), call.at));
}

function reviseSources(memory: LearnedTables, call: Observation, after: Evidence, ratio: LogRatio, bad: number): void {
  const vouched = call.rank === VOUCHED_RANK;
  const replace = (source: Source, overHonest: number, overNotice: number, reach: number) => {
    addRatio(source, { overHonest, overNotice }, -1);
    source.bad = Math.max(0, source.bad + bad);
    const weight = ratio.overHonest <= 0 ? creditOf(call, after) : reach === REDIAL ? SOURCES.redial.learned : 1;
    const spread = spreadOf(call, after, reach);
    return addRatio(source, {
      overHonest: ratio.overHonest * weight + spread.overHonest,
      overNotice: ratio.overNotice * weight + spread.overNotice,
    });
  };
  memory.callers.change(call.caller, vouched, call.at, (source) => {
    const added = replace(source, call.callerHonest, call.callerNotice, call.callerReach);
    [call.callerHonest, call.callerNotice] = [added.overHonest, added.overNotice];
    // A forger's call must not become the number's usual one.
    if (source.rank === 0 || (after.length !== undefined && !after.bad)) source.rank = Math.max(source.rank, call.rank);
  });
  if (!call.inBlock) return;
  memory.blocks.change(blockKey(call.caller) as number, vouched, call.at, (source) => {
    const added = replace(source, call.blockHonest, call.blockNotice, call.blockReach);
    [call.blockHonest, call.blockNotice] = [added.overHonest, added.overNotice];
  });
}

function leaveBlock({ blocks }: LearnedTables, call: Observation, { bad }: Evidence): void {
  blocks.change(blockKey(call.caller) as number, call.rank === VOUCHED_RANK, call.at, (source) => {
    addRatio(source, { overHonest: call.blockHonest, overNotice: call.blockNotice }, -1);
    source.calls = Math.max(0, source.calls - 1);
    source.bad = Math.max(0, source.bad - Number(bad));
  });
  call.inBlock = 0;
}

/** What it says that a source calls yet another of our numbers. Nothing, where its good calls would not be seen. */
function spreadOf({ known, rank }: Observation, { answered, unseen }: Evidence, reach: number): LogRatio {
  if (reach <= 0 || known || unseen) return NO_RATIO;
  const { overHonest, fromReach, overNotice } = SOURCES.anotherNumber;
  return {
    overHonest: reach >= fromReach ? overHonest : 0,
    overNotice: !answered ? overNotice.unanswered : rank === VOUCHED_RANK ? overNotice.vouched : overNotice.other,
  };
}

function reviseContact({ contacts }: LearnedTables, call: Observation, before: Evidence, after: Evidence): void {
  const { caller, rank, at } = call;
  // A number that is known without a call of its own takes the rank of the first that is heard out.
  const isFirst = call.known > 0 && rank === VOUCHED_RANK && after.length !== undefined && !after.bad;
  if (before.earns === after.earns && !isFirst) return;
  contacts.change(caller, at, (contact) => {
    if (isFirst && contact.rank === 0) earns(contact, rank, at);
    if (before.earns === after.earns) return;
    if (before.earns === 'long-call') removeLongCall(contact, at);
    if (before.earns === 'talk' && contact.talkedAt === at) contact.talkedAt = call.earlierTalkAt;
    if (before.earns && contact.rankAt === at) contact.rank = call.earlierRank;
    [call.earlierTalkAt, call.earlierRank] = [contact.talkedAt, contact.rank];
    if (!after.earns || !earns(contact, rank, at)) return;
    if (after.earns === 'long-call') addLongCall(contact, at);
    else addTalk(contact, at);
  });
}

function reviseRegression(
  { regression, lines, lengths }: LearnedTables,
  earlier: Observation,
  before: Evidence,
  call: Observation,
  after: Evidence,
  ratio: LogRatio,
): void {
  // A number that does not exist ends every call so, whoever calls it.
  const featuresFor = ({ kind }: Evidence) =>
    kind === 'noSuchNumber' ? featuresIn(call).filter((feature) => !isAboutCalled(feature)) : featuresIn(call);
  if (earlier.regressed) regression.apply(featuresFor(before), call.at, { ...earlier, calls: 1, bad: +before.bad }, -1);

  // Where honest calls are not seen to end well, bad news alone would condemn every stranger.
  const site = lines.site(call.at);
  const share = (site.calls - site.unseen + Number(after.kind !== 'trap')) / (site.calls + 1);
  const seen = after.kind !== 'trap' && after.unseen ? 0 : share ** 2;
  const weight = seen * Math.max(after.kind === 'silent' ? 0 : call.weight, call.reportWeight);
  call.regressed = Number(weight > 0 && !call.surge);
  if (!call.regressed) return;
  const report = call.report === 0 ? NO_RATIO : RATIOS[call.report > 0 ? 'spam' : 'wanted'];
  const total = {
    // A reported call may have been a long sales talk.
    overHonest: report.overHonest + (call.report > 0 && ratio.overHonest < 0 ? ratio.overHonest / 2 : ratio.overHonest),
    // Whoever carries conversations carries more than notices.
    overNotice:
      report.overNotice + ((after.length ?? 0) >= KNOWN.talk ? REGRESSION.notOnlyNotices.talk : ratio.overNotice),
  };
  const features = featuresFor(after);
  const { prior, ...update } = regression.updateFor(features, call.at, call.offset, total, weight, call.report > 0);
  regression.apply(features, call.at, { ...update, calls: 1, bad: +after.bad }, 1);
  Object.assign(call, update);
  if (!earlier.regressed && after.length !== undefined)
    lengths.noteSuspect(call.weight * sigmoid(prior + ratio.overHonest));
}

function reviseLengths({ lengths }: LearnedTables, call: Observation, { length }: Evidence, sign: number): void {
  if (length === undefined || call.surge) return;
  if (call.report > 0 && !call.known) lengths.add('spam', length, call.at, sign * call.reportWeight);
  else if (call.regular) lengths.add('honest', length, call.at, sign);
}

function noteLine({ lines }: LearnedTables, call: Observation, { kind, length, answered }: Evidence): void {
  if (!answered && kind !== 'noSuchNumber') return;
  lines.change(call.called, call.at, (line) => {
    line.missing = Number(!answered);
    if (answered) line.answered = 1;
    if (call.known || (length === undefined && kind !== 'menu')) return;
    line.brief += (Number((length ?? 0) < LINES.brief.under) - line.brief) * LINES.brief.smoothing;
  });
}
