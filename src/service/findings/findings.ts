// The one list of what is wrong, for the console, the API, "stirgate doctor", the metrics and the webhook.

import { type CountryCode, getCountryCallingCode } from 'libphonenumber-js';
import type { SipStatus } from '../../b2bua/status.js';
import type { Alarms } from '../../base/alarms.js';
import type { Clock } from '../../base/clock.js';
import { canonicalNumber } from '../../identity/parties/numbers.js';
import type { TrustStatus } from '../../pki/roots/trust-status.js';
import type { Lines } from '../../reputation/lines.js';
import type { Trunks } from '../../screen/screen.js';
import { type Found, worstFirst } from './finding.js';
import { findInCalls } from './in-calls.js';
import { findInTrust, findingOfAlarm } from './in-files.js';
import { findInSip, flood, type NumberKind, refusedSource } from './in-sip.js';
import { outcomesMissing } from './outcomes-missing.js';
import type { PbxQueries } from './pbx-queries.js';
import type { RecentCalls } from './recent-calls.js';

export interface Watched {
  clock: Clock;
  country: string | undefined;
  trunks: Trunks;
  alarms: Alarms;
  recent: RecentCalls;
  queries: PbxQueries;
  lines: Pick<Lines, 'site'>;
  sip(): SipStatus;
  trust(): TrustStatus;
}

/** Made anew each time from the state as it is, so that nothing has to be cleared. */
export function findingsOf(watched: Watched): Found[] {
  const { clock, trunks, alarms, recent } = watched;
  const sip = watched.sip();
  const inCalls = [...new Set([...trunks.named.keys(), ...recent.trunks])].flatMap((trunk) =>
    findInCalls({
      trunk,
      hasNumbers: !(trunks.named.get(trunk) ?? trunks.other).numbers.empty,
      calls: recent.of(trunk),
      inUse: recent.inUse,
      now: clock.monotonic(),
    }),
  );
  return worstFirst([
    ...findInSip(sip, clock.now()),
    ...refusedSource(sip, (called) => kindOf(called, watched)),
    ...flood(sip, recent.rate()),
    ...findInTrust(watched.trust(), clock.now()),
    ...inCalls,
    ...watched.queries.findings(),
    ...outcomesMissing(watched.lines.site(clock.now())),
    ...alarms.standing.map(findingOfAlarm),
  ]);
}

function kindOf(called: string, { country, trunks, recent }: Watched): NumberKind {
  const number = canonicalNumber(called.replace(/;.*/, '').replace(/^%2b/i, '+'), country);
  if (!number) return 'other';
  for (const [trunk, { numbers }] of trunks.named) {
    if (numbers.has(number) || recent.of(trunk).some(({ decision }) => decision.parties.called === number))
      return 'ours';
  }
  const home = country ? `+${getCountryCallingCode(country as CountryCode)}` : '+';
  return number.startsWith(home) ? 'home' : 'other';
}
