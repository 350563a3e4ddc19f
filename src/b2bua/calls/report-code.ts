// The PBX dials `spam.report-code` to report a caller: the one whose number follows the code, or else the last who
// called the reporter's number. No trunk sees that call.

import { reportBug } from '../../base/log.js';
import { canonicalNumber, SHORTEST_PUBLIC_NUMBER, withoutPlus } from '../../identity/parties/numbers.js';
import { partiesOf } from '../../identity/parties/parties.js';
import type { CallContext } from './context.js';
import type { CallSetup } from './setup.js';

/** Undefined unless `dialled` is the code, alone or with a whole number. Digits alone could begin any number. */
export function reportIn({ options }: CallContext, dialled: string): { caller: string | undefined } | undefined {
  const { reportCode: code, country } = options;
  if (dialled === code) return { caller: undefined };
  if (!code || !/^[*#]/.test(code) || !dialled.startsWith(code)) return undefined;
  const digits = dialled.slice(code.length);
  const caller = /^\+?\d+$/.test(digits) ? canonicalNumber(digits, country) : undefined;
  const whole = caller && (country ? caller.startsWith('+') : withoutPlus(caller).length >= SHORTEST_PUBLIC_NUMBER);
  return whole ? { caller } : undefined;
}

export async function takeReport(context: CallContext, setup: CallSetup, caller: string | undefined): Promise<void> {
  let reported = false;
  try {
    const { request, hop } = setup.server;
    const by = partiesOf(request, context.options.country).caller;
    reported = await context.observer.report({ by, address: hop.address, caller });
    if (await context.ivr.announce(setup, context.directory.pbx, reported ? 'reported' : 'nothing-to-report')) return;
  } catch (error) {
    reportBug(context.log, 'a report', error);
  }
  confirm(setup, reported);
}

/** Where it cannot be said aloud. Both are 6xx, after which a PBX tries no other trunk. */
function confirm(setup: CallSetup, reported: boolean): void {
  const reply = reported ? { status: 603, phrase: 'Reported As Spam' } : { status: 604, phrase: 'No Call To Report' };
  setup.refuse(reply, 'rejected');
}
