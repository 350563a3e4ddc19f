// The PBX dials `spam.report-code` to say that the last call to its caller's number was spam. No trunk sees that call.
import { type Log, reportBug } from '../../base/log.js';
import { partiesOf } from '../../identity/parties/parties.js';
import type { CallObserver } from './observer.js';
import type { Setup } from './setup.js';

export interface ReportCodeParts {
  readonly log: Log;
  readonly options: { readonly country: string | undefined; readonly reportCode: string | undefined };
  readonly observer: Pick<CallObserver, 'reportLastCall'>;
}

export async function takeReport(parts: ReportCodeParts, setup: Setup): Promise<void> {
  try {
    const { caller } = partiesOf(setup.server.request, parts.options.country);
    confirm(setup, await parts.observer.reportLastCall(caller));
  } catch (error) {
    reportBug(parts.log, 'a report', error);
    confirm(setup, false);
  }
}

/** Both are 6xx, after which a PBX tries no other trunk. */
function confirm(setup: Setup, reported: boolean): void {
  const reply = reported ? { status: 603, phrase: 'Reported As Spam' } : { status: 604, phrase: 'No Call To Report' };
  setup.refuse(reply, 'rejected');
}
