import { emergencyNumbers } from '../../b2bua/calls/emergency.js';
import type { B2buaOptions, TrunkOptions } from '../../b2bua/peers/options.js';
import type { TrunkProfile } from '../../identity/parties/trunk-profile.js';
import type { Settings } from '../../settings/settings.js';
import { trunkProfiles } from './trunk-profiles.js';

export function b2buaOptions(settings: Settings): B2buaOptions {
  const { pbx, limits, challenge } = settings;
  const domains = new Map(
    Object.entries(pbx.domains).map(([name, targets]) => [name.toLowerCase().replace(/\.$/, ''), targets]),
  );
  // Probes serve the choice between targets, /readyz and the alerts. With none of these, the PBX is spared them.
  const oneAddress = pbx.targets.length === 1 && domains.size === 0 && pbx.targets[0]?.port !== undefined;
  const probeInterval = oneAddress && !settings.http && !settings.alerts?.webhook ? 0 : pbx['probe-every'];
  const profiles = trunkProfiles(settings).named;
  return {
    trunks: Object.entries(settings.trunks)
      .filter(([, { sources }]) => sources.length > 0)
      .map(([name, trunk]) => trunkOptions(name, trunk, profiles.get(name) as TrunkProfile, settings)),
    pbx: {
      ...pbx,
      domains,
      advertise: pbx.advertise ?? settings.advertise,
      inheritsAdvertise: !pbx.advertise,
      probeInterval,
    },
    byCaller: settings.outbound === 'by-caller',
    failoverAfter: pbx['failover-after'],
    country: settings.country,
    emergencyNumbers: emergencyNumbers(settings.country, settings.emergency),
    reportCode: settings.spam['report-code'],
    maxCalls: limits.calls,
    maxLag: limits.lag,
    longestCall: limits['longest-call'],
    longestRing: limits['longest-ring'],
    failClosed: settings['screening-errors'] === 'fail-closed',
    challenge: {
      ...challenge,
      address: challenge.address,
      digit: challenge.digit === 'random' ? undefined : challenge.digit,
    },
  };
}

function trunkOptions(
  name: string,
  trunk: Settings['trunks'][string],
  { numbers, accounts }: TrunkProfile,
  settings: Settings,
): TrunkOptions {
  const { username, password } = trunk;
  const user = trunk['register-as'] ?? username?.replace(/@.*/, '');
  return {
    name,
    mode: trunk.mode,
    sources: trunk.sources,
    targets: trunk.target,
    domain: trunk.domain,
    advertise: trunk.advertise ?? settings.advertise,
    trusted: trunk.trusted,
    credentials: username !== undefined && password !== undefined ? { username, password } : undefined,
    register: trunk.register && user ? { user, lifetime: trunk['register-for'] } : undefined,
    dialPrefix: trunk['dial-prefix'],
    mediaAddress: trunk['media-address'],
    e164: trunk.e164,
    numbers,
    accounts,
    fallback: trunk.fallback,
    probeInterval: trunk['probe-every'],
  };
}
