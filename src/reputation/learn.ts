// How each event changes the memory.
import { assess } from './assess.js';
import { type Assessment, type CallEvent, rankOf, VOUCHED_RANK } from './call.js';
import { addTalk, type Contact, clearReports, earns, suspend } from './contacts.js';
import { revise } from './contribution.js';
import { blockKey, partyKey } from './keys.js';
import type { LearnedTables } from './memory.js';
import { type Observation, withMeasurement } from './observations.js';
import { KNOWN, RATIOS, SOURCES, SURGES } from './parameters.js';
import { addRatio, type Source } from './sources.js';

type Event<Type extends CallEvent['type']> = Extract<CallEvent, { type: Type }>;

/** An arrival's `assessment` is made here unless it is given. */
export function learn(memory: LearnedTables, event: CallEvent, assessment?: Assessment): void {
  if (event.type === 'arrival') learnArrival(memory, event, assessment);
  else if (event.type === 'outcome') learnOutcome(memory, event);
  else if (event.type === 'report') learnReport(memory, event);
  else if (event.type === 'talked') learnTalk(memory, event);
  else if (event.type === 'dialled') learnDialled(memory, event);
  else if (event.type === 'erased') erase(memory, partyKey(event.number));
  else if (event.type === 'forgotten') memory.forget(event.at);
}

function learnArrival(memory: LearnedTables, { ref, call }: Event<'arrival'>, given: Assessment | undefined): void {
  const { lines, sweeps, surges, observations } = memory;
  if (observations.table.has(ref)) return;
  const observed = observations.of(given ?? assess(memory, call));
  const { called, at } = observed;
  if (!observed.known) {
    sweeps.noteArrival(call, called, sweeps.stepOf(call, called, lines.rateOf(lines.get(called, at), at)));
    const surge = surges.note(call, ref < 0);
    if (surge.begins) withdrawLatest(memory, at, surge.begins === 'called' ? called : undefined);
    if (surge.holds) observed.surge = 1;
    else lines.noteStranger(called, at);
  }
  if (call.trap) revise(memory, ref, { ...observed }, observed);
  else observations.table.set(ref, observed);
}

/** The calls that made a surge were part of it too. Their trunk is not kept, so a trunk's surge takes back those of all. */
function withdrawLatest(memory: LearnedTables, at: number, called: number | undefined): void {
  const { table } = memory.observations;
  // The regression comes back closest to where it was if the newest goes first.
  for (const ref of table.keysWhere('at', at - 2 * SURGES.window, at).reverse()) {
    if (table.cell(ref, 'known') || table.cell(ref, 'surge') || (called && table.cell(ref, 'called') !== called))
      continue;
    const call = table.get(ref) as Observation;
    revise(memory, ref, call, { ...call, surge: 1 });
  }
}

function learnOutcome(memory: LearnedTables, event: Event<'outcome'>): void {
  const earlier = memory.observations.table.get(event.ref);
  if (!earlier) return;
  const call = withMeasurement(earlier, event, event.told);
  const { caller, rank, at } = call;
  revise(memory, event.ref, earlier, call);
  if (event.challenge !== 'passed' || earlier.challenge === call.challenge || !caller) return;
  memory.callers.change(caller, rank === VOUCHED_RANK, at, (source) => addRatio(source, RATIOS.passed));
  const { remember } = event;
  if (!remember || call.report > 0) return;
  memory.contacts.change(caller, at, (contact) => {
    if (earns(contact, rank, at)) contact.passUntil = Math.max(contact.passUntil, at + remember);
  });
}

function learnReport(memory: LearnedTables, event: Event<'report'>): void {
  const { at, as, by, ref, number, vouching } = event;
  const call = ref === undefined ? undefined : memory.observations.table.get(ref);
  const report = as === 'spam' ? 1 : -1;
  const caller = call?.caller ?? (number ? partyKey(number) : 0);
  const rank = call?.rank ?? (vouching && rankOf(vouching));
  const reporter = by === undefined ? (call?.called ?? 0) : partyKey(by);
  let weight = 1;
  if (caller && as === 'spam') weight = learnSpam(memory, caller, rank, reporter, at);
  else if (caller) weight = learnWanted(memory, caller, rank, at);
  if (!call || call.report === report) return;

  const reportWeight = call.known ? 0 : weight;
  revise(memory, ref as number, call, { ...call, report, reportWeight });
  if (caller && weight > 0) afterReport(memory, call, as, weight);
  if (as === 'wanted' || reportWeight === 0 || call.surge) return;
  memory.lines.change(call.called, at, (line) => {
    line.brief /= 2;
  });
  memory.sweeps.noteOutcome(call, RATIOS.spam.overHonest);
}

/** Both return the report's weight: less for each further reporter, and 0 for one that says nothing new. */
function learnSpam({ contacts }: LearnedTables, caller: number, rank = VOUCHED_RANK, by: number, at: number): number {
  let weight = 0;
  contacts.change(caller, at, (contact) => {
    // News may come out of order, and the later word holds.
    if (at < contact.wantedAt) return;
    if (contacts.addReport(caller, contact, by, rank === VOUCHED_RANK, at)) weight = 1 / contact.reports ** 2;
    suspend(contact, rank, at);
  });
  return weight;
}

function learnWanted(memory: LearnedTables, caller: number, rank: number | undefined, at: number): number {
  const { contacts, callers } = memory;
  let weight = 0;
  contacts.change(caller, at, (contact) => {
    if (at < contact.reportedAt && contact.reports > 0) return;
    weight = Number(contact.wantedAt === 0);
    clearReports(contact, at);
    contact.wantedAt = Math.max(at, contact.wantedAt);
    // This call sets the rank from now on, even if earlier ones were better vouched for.
    if (rank) Object.assign(contact, { rank, rankAt: at });
    else takeRankOfCalls(memory, caller, contact, at);
    for (const vouched of [false, true]) {
      if (callers.get(caller, vouched, at)) callers.change(caller, vouched, at, clearDebt);
    }
  });
  return weight;
}

function clearDebt(source: Source): void {
  source.overHonest = Math.min(0, source.overHonest);
  source.overNotice = Math.min(0, source.overNotice);
}

function afterReport(
  { callers, blocks }: LearnedTables,
  call: Observation,
  as: 'spam' | 'wanted',
  weight: number,
): void {
  const { caller, at } = call;
  const vouched = call.rank === VOUCHED_RANK;
  if (as === 'spam') {
    callers.change(caller, vouched, at, (source) => {
      if (source.overHonest < 0) source.overHonest *= SOURCES.afterReport.overHonest;
      if (source.overNotice < 0) source.overNotice *= SOURCES.afterReport.overNotice;
    });
  }
  const block = blockKey(caller);
  if (block === undefined || weight < 1 || (call.known && as === 'spam')) return;
  blocks.change(block, vouched, at, (source) => addRatio(source, RATIOS[as]));
}

function learnTalk({ contacts }: LearnedTables, { at, number, vouching, talk }: Event<'talked'>): void {
  if (talk < KNOWN.talk) return;
  contacts.change(partyKey(number), at, (contact) => earns(contact, rankOf(vouching), at) && addTalk(contact, at));
}

function learnDialled(memory: LearnedTables, { at, called, answered }: Event<'dialled'>): void {
  if (!called) return;
  memory.contacts.change(partyKey(called), at, (contact) => {
    takeRankOfCalls(memory, partyKey(called), contact, at);
    contact.triedAt = Math.max(contact.triedAt, at);
    if (answered) contact.dialledAt = Math.max(contact.dialledAt, at);
  });
}

/** A number that has called with attestation A is known only by such calls. */
function takeRankOfCalls({ callers }: LearnedTables, key: number, contact: Contact, at: number): void {
  if (contact.rank === 0 && callers.get(key, true, at)) earns(contact, VOUCHED_RANK, at);
}

function erase({ callers, contacts, blocks, observations }: LearnedTables, key: number): void {
  const block = blockKey(key);
  for (const vouched of block === undefined ? [] : [false, true]) {
    // What only this number has taught of its block goes with it.
    const alone = callers.get(key, vouched, 0) && (blocks.get(block as number, vouched, 0)?.calls ?? 0) <= 1;
    if (alone) blocks.eraseSide(block as number, vouched);
  }
  for (const vouched of [false, true]) callers.eraseSide(key, vouched);
  contacts.table.delete(key);
  for (const ref of observations.table.keysWhere('caller', key)) observations.table.delete(ref);
}
