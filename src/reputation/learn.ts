// How each lesson changes the memory.
import { type Ending, isVouched, type Lesson, rankOf, type Sighting } from './call.js';
import { type Contact, clearReports, noteRank } from './contacts.js';
import { HINTS, type Hint, isBad, isConversation, isSilent } from './endings.js';
import { isAboutCalled } from './groups.js';
import { blockKey, partyKey } from './keys.js';
import type { Memory } from './memory.js';
import { chanceOf } from './odds.js';
import { addHint, hasTried, noteTried, type Source } from './sources.js';

type Of<Type extends Lesson['type']> = Extract<Lesson, { type: Type }>;

/** What each further number of ours that a source tries adds against it. */
const ANOTHER_NUMBER: Hint = { overHonest: 0.35, overNotice: 0.3 };
const NO_NOTICE = 2;
/** A redial says little that the first call did not. */
const REDIAL_PART = 0.25;

export function learn(memory: Memory, lesson: Lesson): void {
  if (lesson.type === 'arrived') learnArrival(memory, lesson.call);
  else if (lesson.type === 'ended') learnEnding(memory, lesson);
  else if (lesson.type === 'challenged') learnChallenge(memory, lesson);
  else if (lesson.type === 'dialled') learnDialled(memory, lesson);
  else if (lesson.type === 'erased') erase(memory, partyKey(lesson.number));
  else if (lesson.type === 'reported') (lesson.as === 'spam' ? learnSpam : learnWanted)(memory, lesson);
}

function learnArrival(memory: Memory, call: Sighting): void {
  const { lines, sweeps } = memory;
  const called = partyKey(call.called);
  if (!call.known) {
    sweeps.noteArrival(call, called, sweeps.stepOf(call, called, lines.paceOf(lines.get(called, call.at), call.at)));
    lines.noteStranger(called, call.at);
  }
  if (call.trap) learnHint(memory, call, HINTS.trap, { bad: true });
}

function learnEnding(memory: Memory, { call, ending }: Of<'ended'>): void {
  // A trap has said all there is to say, however the PBX ends it.
  if (call.trap) return;
  const { endings, lines, sweeps } = memory;
  const called = partyKey(call.called);
  const counts = lines.noteEnding(called, call.at, ending, !call.known);
  const { overHonest, overNotice } = endings.hintOf(ending);
  const discounted = (odds: number) => (odds > 0 ? odds * counts : odds);
  const hint = { overHonest: discounted(overHonest), overNotice: discounted(overNotice) };
  const isFresh = learnHint(memory, call, hint, { bad: isBad(ending), ending });
  if (call.known && typeof ending === 'number') endings.noteLength('honest', ending, call.at);
  if (!call.known && isFresh && !isSilent(ending)) sweeps.noteWave(call, called, isBad(ending) && counts > 0.5);
  if (!call.caller) return;

  const key = partyKey(call.caller);
  const talked = isConversation(ending);
  if (!talked && !memory.contacts.get(key, call.at)) return;
  changeContact(memory, key, call.at, (contact) => {
    // A forger's call, soon hung up, must not set the standard for the number's owner.
    if (!isBad(ending) || contact.rank === 0) noteRank(contact, call, talked);
    // It may have been reported while it lasted.
    if (!talked || (contact.reports > 0 && contact.reportedAt >= call.at && contact.reportedAt <= call.at + +ending))
      return;
    contact.talks++;
    contact.talkedAt = Math.max(contact.talkedAt, call.at);
  });
}

/** Tells a call's caller, block, groups and walk what became of it. True if caller and block were new. */
function learnHint(memory: Memory, call: Sighting, hint: Hint, { bad, ending }: { bad: boolean; ending?: Ending }) {
  const vouched = isVouched(call);
  const called = partyKey(call.called);
  const answered = typeof ending === 'number';
  const add = (source: Source) => {
    const again = hasTried(source, called) && !call.trap;
    addHint(source, hint, again && hint.overHonest > 0 ? REDIAL_PART : 1);
    if (!again && source.calls > 0 && ending !== undefined && !call.known) {
      // Those who send notices have their numbers vouched for, and are answered.
      const sign = vouched && answered ? -1 : vouched && ending === 'unseen' ? 0 : 1;
      const overHonest = source.reach >= 2.5 ? ANOTHER_NUMBER.overHonest : 0;
      addHint(source, { overHonest, overNotice: sign * ANOTHER_NUMBER.overNotice });
    }
    source.calls++;
    source.bad += Number(bad);
    noteTried(source, called);
  };

  let earlier = 0;
  let inBlock = 0;
  if (call.caller) {
    const key = partyKey(call.caller);
    memory.callers.change(key, vouched, call.at, (source) => {
      earlier = source.calls;
      add(source);
      if (!bad || source.rank === 0) source.rank = Math.max(source.rank, rankOf(call) + 1);
    });
    const block = blockKey(key);
    // One number, however busy, is one voice in its block.
    if (block !== undefined && earlier < 0.5) {
      memory.blocks.change(block, vouched, call.at, (source) => {
        inBlock = source.calls;
        add(source);
      });
    }
  }
  const isFresh = earlier < 0.5 && inBlock < 1.5;
  if (call.known || isSilent(ending)) return isFresh;

  const part = 1 / (1 + earlier) ** 2 / (1 + inBlock / 10);
  // A number that does not exist ends every call so, whoever calls it.
  const groups = ending === 'no-such-number' ? call.groups.filter((group) => !isAboutCalled(group)) : call.groups;
  const odds = hint.overHonest;
  // Whoever carries conversations carries more than notices.
  const overNotice = isConversation(ending) ? NO_NOTICE : hint.overNotice;
  const news = { expected: call.expected, odds, overNotice, part, calls: 1, bad: Number(bad) };
  memory.groups.correct(groups, call.at, news);
  if (answered) memory.endings.noteSuspect(part * chanceOf(call.expected + odds));
  memory.sweeps.noteEnding(call, called, hint.overHonest);
  return isFresh;
}

function learnChallenge(memory: Memory, { call, result, remember }: Of<'challenged'>): void {
  if (result === 'failed') learnHint(memory, call, HINTS.failed, { bad: true });
  else if (call.caller) {
    // The call goes on, and its end will teach the rest.
    const key = partyKey(call.caller);
    memory.callers.change(key, isVouched(call), call.at, (source) => addHint(source, HINTS.passed));
    if (!remember) return;
    changeContact(memory, key, call.at, (contact) => {
      contact.passUntil = Math.max(contact.passUntil, call.at + remember);
      noteRank(contact, call, false);
    });
  }
}

function learnSpam(memory: Memory, { at, number, by, call, ending }: Of<'reported'>): void {
  const vouched = !call || isVouched(call);
  let isNews = true;
  let reports = 1;
  if (number) {
    const key = partyKey(number);
    changeContact(memory, key, at, (contact) => {
      isNews = memory.contacts.addReport(key, contact, by, vouched, at);
      reports = contact.reports;
      // Only a call that passed for the number's owner can cost the owner anything.
      if (call && rankOf(call) + 1 < contact.rank) {
        if (isConversation(ending)) contact.talks = Math.max(0, contact.talks - 1);
        return;
      }
      contact.wantedAt = 0;
      contact.passUntil = 0;
      if (isConversation(ending) || !call) contact.talks = Math.max(0, contact.talks - 1);
    });
    if (call && isNews) {
      memory.callers.change(key, vouched, at, (source) => {
        // Long calls may have been long sales talks.
        if (source.overHonest < 0) source.overHonest /= 3;
        if (source.overNotice < 0) source.overNotice *= 0.8;
      });
    }
    const block = blockKey(key);
    if (call && !call.known && reports === 1 && isNews && block !== undefined) {
      memory.blocks.change(block, vouched, at, (source) => {
        addHint(source, HINTS.spam);
        source.bad += Number(!isBad(ending));
      });
    }
  }
  if (!call || call.known || !isNews) return;
  if (typeof ending === 'number') memory.endings.noteLength('spam', ending, at, 1 / reports ** 2);
  memory.lines.noteReport(partyKey(call.called), at);
  memory.sweeps.noteEnding(call, partyKey(call.called), HINTS.spam.overHonest);
  correctGroups(memory, call, ending, HINTS.spam, 1 / reports ** 2);
}

function learnWanted(memory: Memory, { at, number, call, ending }: Of<'reported'>): void {
  let isNews = true;
  if (number) {
    const key = partyKey(number);
    changeContact(memory, key, at, (contact) => {
      isNews = contact.wantedAt === 0;
      clearReports(contact, at);
      contact.wantedAt = at;
      // This call is the standard from now on, even if earlier ones were better vouched for.
      if (call) Object.assign(contact, { rank: rankOf(call) + 1, rankAt: at });
    });
    const pardon = (source: Source) => {
      source.overHonest = Math.min(0, source.overHonest);
      source.overNotice = Math.min(0, source.overNotice);
    };
    for (const vouched of [false, true]) {
      if (memory.callers.get(key, vouched, at)) memory.callers.change(key, vouched, at, pardon);
    }
    const block = blockKey(key);
    if (call && isNews && block !== undefined) {
      memory.blocks.change(block, isVouched(call), at, (source) => addHint(source, HINTS.wanted));
    }
  }
  if (call && !call.known && isNews) correctGroups(memory, call, ending, HINTS.wanted, 1);
}

/** A report comes on top of what the call's end has taught. */
function correctGroups(memory: Memory, call: Sighting, ending: Ending | undefined, hint: Hint, part: number): void {
  const taught = memory.endings.hintOf(ending ?? 'unanswered').overHonest;
  const spam = hint.overHonest > 0;
  memory.groups.correct(call.groups, call.at, {
    expected: call.expected + taught,
    odds: hint.overHonest - (spam ? Math.min(0, taught) / 2 : 0),
    part,
    calls: 0,
    bad: Number(spam && !isBad(ending)),
    overNotice: hint.overNotice,
  });
}

function learnDialled(memory: Memory, { at, caller, called }: Of<'dialled'>): void {
  if (caller) memory.lines.noteUse(partyKey(caller), at);
  if (!called) return;
  changeContact(memory, partyKey(called), at, (contact) => {
    contact.dialledAt = Math.max(contact.dialledAt, at);
  });
}

/** A new contact takes over how well the number's calls were vouched for. */
function changeContact({ contacts, callers }: Memory, key: number, at: number, edit: (contact: Contact) => void): void {
  contacts.change(key, at, (contact) => {
    if (contact.rank === 0) {
      contact.rank = callers.get(key, true, at)?.rank || callers.get(key, false, at)?.rank || 0;
      contact.rankAt = at;
    }
    edit(contact);
  });
}

function erase({ callers, contacts, blocks }: Memory, key: number): void {
  const block = blockKey(key);
  for (const vouched of block === undefined ? [] : [false, true]) {
    // What only this number has taught of its block goes with it.
    const alone = callers.get(key, vouched, 0) && (blocks.get(block as number, vouched, 0)?.calls ?? 0) <= 1;
    if (alone) blocks.eraseSide(block as number, vouched);
  }
  for (const vouched of [false, true]) callers.eraseSide(key, vouched);
  contacts.table.delete(key);
}
