// The PBX dials `spam.report-code` to say that the last call to its caller's number was spam. No trunk sees that call.
import { type Log, reportBug } from '../../base/log.js';
import { partiesOf } from '../../identity/parties/parties.js';
import type { Phrase } from '../../media/prompts.js';
import type { Party, Pbx } from '../peers/party.js';
import type { CallObserver } from './observer.js';
import type { Setup } from './setup.js';

export interface ReportCodeParts {
  readonly log: Log;
  readonly options: { readonly country: string | undefined; readonly reportCode: string | undefined };
  readonly observer: Pick<CallObserver, 'reportLastCall'>;
  readonly directory: { readonly pbx: Pbx };
  /** False if it cannot answer this call with audio. */
  readonly voice: { announce(setup: Setup, caller: Party, phrase: Phrase): Promise<boolean> };
}

export async function takeReport(parts: ReportCodeParts, setup: Setup): Promise<void> {
  let reported = false;
  try {
    const { caller } = partiesOf(setup.server.request, parts.options.country);
    reported = await parts.observer.reportLastCall(caller);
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
