import type { Context } from '../../base/context.js';
import { fileError } from '../../base/input-error.js';
import type { Log } from '../../base/log.js';
import type { Policies } from '../../policy/model.js';
import { Reputation } from '../../reputation/reputation.js';
import type { PastCallParts } from '../../screen/judge-past-call.js';
import { Scoring } from '../../screen/scoring.js';
import type { Settings } from '../../settings/settings.js';
import { LearnedFile, learnedFile, readLearned } from '../../store/learned/learned-file.js';
import { LocalState } from '../../store/state/state.js';
import { readNumbers, trunkProfiles } from './trunk-profiles.js';

export interface Learning {
  scoring: Scoring;
  file: LearnedFile;
  close(): Promise<void>;
}

/** With an empty memory, which nothing saves. Throws an InputError for a trap that is no number. */
export function newScoring(settings: Settings): Scoring {
  const traps = readNumbers(settings, ['spam', 'traps'], settings.spam.traps);
  return new Scoring(new Reputation(), { traps, remember: settings.challenge.remember });
}

export function siteOf(settings: Settings) {
  const trunks = [...trunkProfiles(settings).named.values()].filter(({ numbers }) => !numbers.empty);
  return { country: settings.country, isOurs: (party: string) => trunks.some(({ numbers }) => numbers.has(party)) };
}

export function pastCallParts(settings: Settings, scoring: Scoring, policies: Policies): PastCallParts {
  const [trunk = settings.http?.trunk ?? ''] = Object.keys(settings.trunks);
  return { scoring, policies, state: new LocalState(), trunk, isOurs: siteOf(settings).isOurs };
}

/** With a copy of what the service has learned, for a command that only looks. */
export async function savedScoring(settings: Settings, log: Log): Promise<Scoring> {
  const scoring = newScoring(settings);
  const file = learnedFile(settings.data);
  await readLearned(scoring.reputation.memory, file).catch((error) =>
    log.warn(`the score is given without what was learned: ${fileError(file, error).message}`),
  );
  return scoring;
}

/** Neither the disk nor Redis can keep this from succeeding. `dialled` are the PBX's earlier calls, for a first start. */
export async function openLearning(
  settings: Settings,
  context: Context,
  dialled: Iterable<[kind: string, number: string, at: number]>,
): Promise<Learning> {
  const scoring = newScoring(settings);
  const { reputation } = scoring;
  const file = new LearnedFile(learnedFile(settings.data), reputation, context);
  await file.journal.open();
  if (file.isNew) for (const [, called, at] of dialled) scoring.noteOutbound(at, called, true);
  const { redis } = settings;
  const shared =
    redis === undefined
      ? undefined
      : await (await import('../../store/learned/shared-events.js')).SharedEvents.open(redis, reputation, context);
  return {
    scoring,
    file,
    async close() {
      await shared?.close();
      await file.journal.close();
    },
  };
}
