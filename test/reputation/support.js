import { loadPolicies } from '../../src/policy/load.js';
import { judgePastCall } from '../../src/screen/judge-past-call.js';
import { newScoring, pastCallParts } from '../../src/service/wiring/learning.js';
import { settingsFrom } from '../../src/settings/settings.js';

export const DAY = 86_400_000;
export const MAIN = '+12025551000';
export const line = (place) => `+${12025551000 + place}`;
/** No two share a block, and none is near ours. */
export const stranger = (place) => `+${13032000000 + place * 7919}`;
export const times = (count, each) => Array.from({ length: count }, (_, place) => each(place));

const NO_RULES = await loadPolicies(undefined, {});

/** A filter with nothing learned, which takes calls as `policy simulate` does. */
export function newSite(keys = {}) {
  const settings = settingsFrom(keys, import.meta.dirname);
  const scoring = newScoring(settings);
  const parts = pastCallParts(settings, scoring, NO_RULES);
  const site = {
    parts,
    /** Of the last call. */
    ref: 0,
    scoring,
    reputation: scoring.reputation,
    now: Date.UTC(2026, 0, 5, 14),
    /** Answered for `seconds`, or else ended with `code`. Returns its assessment. */
    call({ caller, called = MAIN, attest, spc = attest && '701K', seconds, code = 486, after = 20_000, ...more }) {
      site.now += after;
      const outcome = seconds ? { result: 'answered', code: 200 } : { result: 'failed', code };
      const verstat = `TN-Validation-Passed${attest === 'A' ? '' : `-${attest}`}`;
      const proof = attest && { status: 'verified', verstat, attest, spc };
      const call = { at: site.now, direction: 'inbound', caller, called, callerName: '', anonymous: false };
      const whole = { ...call, ...proof, outcome, duration: seconds && seconds * 1000, ...more };
      return judgePastCall(parts, whole, ++site.ref)?.assessment;
    },
    /** A call that teaches nothing. */
    look: ({ caller, called = MAIN, attest, spc = attest && '701K' }) =>
      scoring.reputation.assess({ at: site.now + 1000, caller, called, vouching: attest ?? 'unsigned', signer: spc }),
    talk: (call) => site.call({ seconds: 200, answeredBy: 'person', ...call }),
    dial: (called, seconds) => site.call({ direction: 'outbound', caller: MAIN, called, seconds }),
  };
  return site;
}
