// What one call's outcome is evidence of. It follows from the observation alone, so it can be worked out again later.
import type { Lengths } from './lengths.js';
import type { LineCounts } from './lines.js';
import { measurementOf, type Observation } from './observations.js';
import { KNOWN, LENGTHS, LINES, type LogRatio, RATIOS } from './parameters.js';

export interface Evidence extends LineCounts {
  /** `none` is not counted at all. A `silent` call counts as a call, and says nothing else. */
  kind: 'none' | 'silent' | 'trap' | 'failed' | 'noSuchNumber' | 'menu' | 'length';
  /** With a person, or with whatever answered where nobody has said. */
  length: number | undefined;
  answered: boolean;
  /** 1 if the PBX has said who answered. */
  told: number;
  bad: boolean;
  /** What it does towards `known`. */
  earns: 'talk' | 'long-call' | undefined;
}

export function evidenceOf(call: Observation): Evidence {
  const { response, duration, answeredBy, talk, challenge } = measurementOf(call);
  const answered = response === 'answered';
  const unseen = response === 'unseen' || response === 'diverted';
  const reached = response !== undefined && response !== 'stopped' && response !== 'fault';
  const person = answeredBy === 'person';
  const nobodyTalked = answeredBy ? !person : talk === 0;
  const length = !answered || nobodyTalked ? undefined : (talk ?? duration);

  let kind: Evidence['kind'] = 'silent';
  // A trap has said all there is to say, however the PBX ends it.
  if (call.trap) kind = 'trap';
  else if (challenge === 'failed' && !(person && length !== undefined)) kind = 'failed';
  else if (response === 'no-such-number') kind = 'noSuchNumber';
  else if (answered && answeredBy === 'menu') kind = 'menu';
  else if (length !== undefined) kind = 'length';
  else if (!reached || (answered && !answeredBy && !nobodyTalked)) kind = 'none';

  const lasted = kind === 'length' && call.report <= 0 ? (length as number) : 0;
  const isLong = !call.machine && lasted >= KNOWN.longCall;
  return {
    kind,
    length: kind === 'length' ? length : undefined,
    answered,
    bad:
      call.report > 0 ||
      (kind === 'length' ? (length as number) < LENGTHS.atOnce : kind !== 'none' && kind !== 'silent'),
    earns: person ? (lasted >= KNOWN.talk ? 'talk' : undefined) : isLong ? 'long-call' : undefined,
    calls: Number(reached && response !== 'no-such-number'),
    unseen: Number(unseen),
    unanswered: Number(response === 'unanswered'),
    toMachine: Number(answered && call.machine > 0),
    inMenu: Number(kind === 'menu'),
    told: Number(answeredBy !== undefined),
  };
}

export const NO_RATIO: LogRatio = { overHonest: 0, overNotice: 0 };

export function ratioOf(call: Observation, { kind, length }: Evidence, lengths: Lengths): LogRatio {
  if (kind === 'none' || kind === 'silent') return NO_RATIO;
  if (kind !== 'length' && kind !== 'menu') return RATIOS[kind];
  const { overHonest, overNotice } = kind === 'menu' ? RATIOS.menu : lengths.ratioOf(length as number);
  const discounted = (ratio: number) => (ratio > 0 ? ratio * call.briefWeight : ratio);
  return { overHonest: discounted(overHonest), overNotice: discounted(overNotice) };
}

/** Anyone can stay on a line that a machine answers, so that earns a caller less. */
export const creditOf = (call: Observation, { told }: Evidence) => (call.machine && !told ? LINES.machine.credit : 1);
