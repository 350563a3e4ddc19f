// The latest calls, each with what is known of its outcome and what that has added to the model. When more becomes
// known, the old contribution is taken back and a new one made. So a call counts once, in whatever order its news comes.

import { ANSWERED_BY, type Assessment, type Feature, type Measurement, RESPONSES, rankOf } from './call.js';
import { partyKey } from './keys.js';
import { routeOf } from './sweeps.js';
import { Table } from './table.js';

const FEATURES = ['f0', 'f1', 'f2', 'f3', 'f4', 'f5', 'f6'] as const;
/** The kinds of a call's features are the digits of one number, in this base. */
const KINDS = 32;
const CHALLENGES = ['passed', 'failed'] as const;

/** A choice is stored as its place counted from 1, and a length as 1 more than it is, so that 0 stands for none. */
const blank = () => ({
  at: 0,
  // On arrival. `at` is the call's time, and a withheld `caller` is 0.
  caller: 0,
  called: 0,
  rank: 0,
  route: 0,
  trap: 0,
  known: 0,
  offset: 0,
  kinds: 0,
  f0: 0,
  f1: 0,
  f2: 0,
  f3: 0,
  f4: 0,
  f5: 0,
  f6: 0,
  // Its outcome. `response` is the one that we saw, and `toldResponse` the PBX's word.
  response: 0,
  toldResponse: 0,
  told: 0,
  code: 0,
  duration: 0,
  answeredBy: 0,
  talk: 0,
  challenge: 0,
  // 1 for spam and -1 for wanted, and the report's weight.
  report: 0,
  reportWeight: 0,
  // Fixed when it is first counted: its weight in the regression, and what its caller and block were then.
  weight: 0,
  callerReach: 0,
  blockReach: 0,
  inBlock: 0,
  regular: 0,
  machine: 0,
  // What it has added to its caller, to its block and to the regression, and how far its line let a brief call count.
  briefWeight: 0,
  // What its caller's contact had before it.
  earlierRank: 0,
  earlierTalkAt: 0,

  callerHonest: 0,
  callerNotice: 0,
  blockHonest: 0,
  blockNotice: 0,
  gradient: 0,
  precision: 0,
  notices: 0,
  regressed: 0,
  // It is a stranger's, in a surge or just before one. It teaches of its own caller, and of no other.
  surge: 0,
});
export type Observation = ReturnType<typeof blank>;

export class Observations {
  readonly table = new Table('observations', blank, 100_000);

  of({ call, known, offset, features }: Assessment): Observation {
    const row = this.table.blank();
    row.at = call.at;
    row.caller = call.caller ? partyKey(call.caller) : 0;
    row.called = partyKey(call.called);
    row.rank = rankOf(call.vouching);
    row.route = routeOf(call);
    row.trap = Number(call.trap);
    row.known = Number(known);
    row.offset = offset;
    features.forEach(({ kind, key }, place) => {
      row[FEATURES[place] as 'f0'] = key;
      row.kinds += kind * KINDS ** place;
    });
    return row;
  }

  /** The ref of the last call from or to a party, of those that `fits`. It looks at every call, so it is for rare use. */
  latest(party: 'caller' | 'called', number: string, fits: (call: Observation) => boolean): number | undefined {
    let found: { ref: number; at: number } | undefined;
    for (const ref of this.table.keysWhere(party, partyKey(number))) {
      const call = this.table.get(ref) as Observation;
      if (call.at >= (found?.at ?? 0) && fits(call)) found = { ref, at: call.at };
    }
    return found?.ref;
  }
}

export function featuresIn(row: Observation): Feature[] {
  const features: Feature[] = [];
  for (const [place, field] of FEATURES.entries()) {
    if (row[field] !== 0) features.push({ key: row[field], kind: Math.floor(row.kinds / KINDS ** place) % KINDS });
  }
  return features;
}

const placeOf = <Choice>(choices: readonly Choice[], choice: Choice) => choices.indexOf(choice) + 1;

export function withMeasurement(call: Observation, news: Measurement, told: boolean): Observation {
  const row = { ...call };
  const put = (field: keyof Observation, value: number) => {
    if (value > 0 && (told || row[field] === 0)) row[field] = value;
  };
  put(told ? 'toldResponse' : 'response', placeOf(RESPONSES, news.response));
  put('told', Number(told));
  put('code', news.code ?? 0);
  put('duration', (news.duration ?? -1) + 1);
  if (news.answeredBy && row.answeredBy !== placeOf(ANSWERED_BY, news.answeredBy)) row.talk = 0;
  put('answeredBy', placeOf(ANSWERED_BY, news.answeredBy));
  put('talk', (news.talk ?? -1) + 1);
  put('challenge', placeOf(CHALLENGES, news.challenge));
  return row;
}

/** All that is known, with the one response that holds. */
export function measurementOf(row: Observation): Measurement {
  const [seen, told] = [RESPONSES[row.response - 1], RESPONSES[row.toldResponse - 1]];
  const answeredBy = ANSWERED_BY[row.answeredBy - 1];
  let response = seen === undefined || seen === 'unseen' ? (told ?? seen) : seen;
  if (answeredBy && seen !== 'stopped' && (seen !== 'diverted' || answeredBy === 'person')) response = 'answered';
  return {
    response,
    code: row.code || undefined,
    duration: row.duration > 0 ? row.duration - 1 : undefined,
    answeredBy,
    talk: answeredBy && answeredBy !== 'person' ? 0 : row.talk > 0 ? row.talk - 1 : undefined,
    challenge: CHALLENGES[row.challenge - 1],
  };
}
