// What earlier calls tell about this one: replays, rates, numbers that we called, and emergency call backs.
import { SHORTEST_PUBLIC_NUMBER, withoutPlus } from '../identity/parties/numbers.js';
import { partiesOf } from '../identity/parties/parties.js';
import type { Parties } from '../identity/verdict.js';
import type { HistoryFacts } from '../policy/facts.js';
import type { SipRequest } from '../sip/message.js';
import type { CallMemory, HistoryQuery } from './sources.js';

/** As many as a trunk that shortens the called number usually delivers. */
const LAST_DIGITS = 4;

export async function historyOf(state: CallMemory, parties: Parties, query: Omit<HistoryQuery, 'caller' | 'called'>) {
  const { caller, called, maybeCalled } = parties;
  const asked = state.exchange({ caller, called, ...query });
  const others = maybeCalled.map((other) =>
    state.exchange({ ...query, caller: '', called: other, marks: [], rates: [], dryRun: true }),
  );
  const { replayed, counts, lastCalledAt, emergencyCallback } = await asked;
  const elsewhere = others.length > 0 && (await Promise.all(others)).some((answer) => answer.emergencyCallback);
  const facts: HistoryFacts = { weCalledAt: lastCalledAt, callBack: emergencyCallback || elsewhere };
  return { replayed, counts, facts };
}

export function noteOutbound(
  state: CallMemory,
  request: SipRequest,
  {
    at,
    steadyAt,
    country,
    emergency,
  }: { at: number; steadyAt: number; country: string | undefined; emergency: boolean },
): Parties {
  const parties = partiesOf(request, country);
  const { caller, otherCallers, called } = parties;
  if (!emergency) {
    for (const form of country ? [called] : eitherWay(called))
      state.noteOutbound({ at, caller, called: form, emergency });
    return parties;
  }
  // Which of these the emergency service is shown depends on the carrier.
  const shown = [caller, ...otherCallers, partiesOf(request.clone().remove('p-asserted-identity'), country).caller];
  const forms = country ? shown : shown.flatMap(callBackForms);
  const endings = shown.filter((number) => /^\+?\d+$/.test(number)).map((number) => number.slice(-LAST_DIGITS));
  for (const form of new Set([...forms, ...endings]))
    state.noteOutbound({ at, steadyAt, caller: form, called, emergency });
  return parties;
}

/** Without `country`, numbers stay as they were sent, and the PBX and the carrier may write one differently. */
function eitherWay(party: string): string[] {
  const digits = withoutPlus(party);
  return digits.length >= SHORTEST_PUBLIC_NUMBER && /^[1-9]\d+$/.test(digits) ? [digits, `+${digits}`] : [party];
}

/** Also guesses at North America: sparing one call too many costs less than losing a call back. */
function callBackForms(party: string): string[] {
  const national = /^(?:\+?1)?([2-9]\d{9})$/.exec(party)?.[1];
  return national ? [...eitherWay(party), national, ...eitherWay(`1${national}`)] : eitherWay(party);
}
