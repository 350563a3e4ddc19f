// The PBX dials `spam.report-code` to report a caller: the one whose number follows the code, or else the last who
// called the reporter's number. No trunk sees that call.

import { type Log, reportBug } from '../../base/log.js';
import { canonicalNumber, SHORTEST_PUBLIC_NUMBER, withoutPlus } from '../../identity/parties/numbers.js';
import { partiesOf } from '../../identity/parties/parties.js';
import type { Phrase } from '../../media/prompts.js';
import type { Party, Pbx } from '../peers/party.js';
import type { CallObserver } from './observer.js';
import type { Setup } from './setup.js';

export interface ReportCodeParts {
  readonly log: Log;
  readonly options: { readonly country: string | undefined; readonly reportCode: string | undefined };
  readonly observer: Pick<CallObserver, 'report'>;
  readonly directory: { readonly pbx: Pbx };
  /** False if it cannot answer this call with audio. */
  readonly voice: { announce(setup: Setup, caller: Party, phrase: Phrase): Promise<boolean> };
}

/** Undefined unless `dialled` is the code, alone or with a whole number. Digits alone could begin any number. */
export function reportIn({ options }: ReportCodeParts, dialled: string): { caller: string | undefined } | undefined {
  const { reportCode: code, country } = options;
  if (dialled === code) return { caller: undefined };
  if (!code || !/^[*#]/.test(code) || !dialled.startsWith(code)) return undefined;
  const digits = dialled.slice(code.length);
  const caller = /^\+?\d+$/.test(digits) ? canonicalNumber(digits, country) : undefined;
  const whole = caller && (country ? caller.startsWith('+') : withoutPlus(caller).length >= SHORTEST_PUBLIC_NUMBER);
  return whole ? { caller } : undefined;
}

export async function takeReport(parts: ReportCodeParts, setup: Setup, caller: string | undefined): Promise<void> {
  let reported = false;
  try {
    const { request, hop } = setup.server;
    const by = partiesOf(request, parts.options.country).caller;
    reported = await parts.observer.report({ by, address: hop.address, caller });
    if (await parts.voice.announce(setup, parts.directory.pbx, reported ? 'reported' : 'nothing-to-report')) return;
  } catch (error) {
    reportBug(parts.log, 'a report', error);
  }
  confirm(setup, reported);
}

/** Where it cannot be said aloud. Both are 6xx, after which a PBX tries no other trunk. */
function confirm(setup: Setup, reported: boolean): void {
  const reply = reported ? { status: 603, phrase: 'Reported As Spam' } : { status: 604, phrase: 'No Call To Report' };
  setup.refuse(reply, 'rejected');
}
