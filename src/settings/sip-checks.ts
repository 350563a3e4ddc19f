import { AUTO } from '../b2bua/peers/options.js';
import { describeTarget, type Target } from '../sip/locator.js';
import { defaultPort, isLoopback } from '../sip/network.js';
import { isWildcard } from '../sip/sockets/listener.js';
import type { Settings } from './settings.js';

const AUTO_NEEDS = 'auto is the address that a registrar sees, so it needs a trunk with "register: true"';

/** Throws an InputError for SIP settings that are well-formed one by one but cannot work. */
export function checkSipSettings(settings: Settings): void {
  const pbxTargets = [settings.pbx.targets, ...Object.values(settings.pbx.domains)].flat();
  for (const target of pbxTargets) checkNotOurselves(settings, target, ['pbx', 'targets']);
  for (const [name, trunk] of Object.entries(settings.trunks)) {
    const refuse = (key: string, cause: string) => settings.errorAt(['trunks', name, key], cause);
    for (const target of trunk.target) {
      checkNotOurselves(settings, target, ['trunks', name, 'target']);
      if (pbxTargets.some((other) => withPort(other) === withPort(target))) {
        throw refuse(
          'target',
          `${describeTarget(target)} is also a PBX target, so inbound calls would leave by this trunk`,
        );
      }
    }
    if ((trunk.username === undefined) !== (trunk.password === undefined)) {
      throw refuse(trunk.username === undefined ? 'password' : 'username', 'give both username and password');
    }
    if (trunk.register && trunk.target.length === 0)
      throw refuse('register', 'give the trunk a target to register with');
    if (trunk.register && !(trunk['register-as'] ?? trunk.username))
      throw refuse('register', 'give a username or register-as');
    if (trunk.advertise?.host === AUTO && !trunk.register) throw refuse('advertise', AUTO_NEEDS);
    if (trunk['media-address'] === AUTO && !trunk.register) throw refuse('media-address', AUTO_NEEDS);
    const { fallback } = trunk;
    if (fallback !== undefined && (fallback === name || !settings.trunks[fallback]?.target?.length)) {
      throw refuse('fallback', `expected the name of another trunk that has a target, not "${fallback}"`);
    }
  }
  const registers = Object.values(settings.trunks).some(({ register }) => register);
  if (settings.advertise?.host === AUTO && !registers) throw settings.errorAt(['advertise'], AUTO_NEEDS);
  if (settings.pbx.advertise?.host === AUTO && !registers) throw settings.errorAt(['pbx', 'advertise'], AUTO_NEEDS);
  checkTlsSettings(settings);
}

/** Settings that work, but may not do what is meant. */
export function* sipWarnings({ trunks, outbound }: Settings): Iterable<string> {
  const all = Object.entries(trunks).map(([name, trunk]) => ({ name, ...trunk }));
  const texts = (values: unknown[]) => values.map((value) => JSON.stringify(value));
  const overlap = (one: unknown[], other: unknown[]) => texts(one).some((text) => texts(other).includes(text));
  const marked = (trunk: (typeof all)[number]) => trunk.register || trunk.numbers.length > 0;
  for (const [place, one] of all.entries()) {
    for (const other of all.slice(0, place)) {
      if (!overlap(one.sources, other.sources) || (marked(one) && marked(other))) continue;
      const [hosts, otherHosts] = [one.target.map(({ host }) => host), other.target.map(({ host }) => host)];
      // On one host, the port tells them apart.
      if (overlap(hosts, otherHosts) && !overlap(one.target, other.target)) continue;
      yield `the trunks ${other.name} and ${one.name} have the same source, so their calls cannot be told apart; give each its "numbers"`;
    }
  }
  const [first, ...others] = all.filter(({ target }) => target.length > 0);
  if (outbound === undefined && others.some(({ numbers }) => numbers.length > 0)) {
    yield `outbound calls, emergency calls too, leave by the trunk ${first?.name} unless the PBX dials another's host; write "outbound: by-caller" to use the trunk that has the caller's number`;
  }
}

function withPort(target: Target): string {
  return describeTarget({ ...target, port: target.port ?? defaultPort(target.transport) });
}

function checkNotOurselves(settings: Settings, target: Target, path: string[]): void {
  const ours = settings.listen.some(
    ({ transport, address, port }) =>
      withPort({ transport, host: isWildcard(address) && isLoopback(target.host) ? target.host : address, port }) ===
      withPort(target),
  );
  if (ours)
    throw settings.errorAt(path, `stirgate itself listens on ${describeTarget(target)}; give one of them another port`);
}

function checkTlsSettings({ tls, listen, errorAt }: Settings): void {
  if (!tls.cert && listen.some(({ transport }) => transport === 'tls')) {
    throw errorAt(['listen'], 'a tls:// address needs tls.cert and tls.key');
  }
  if (!tls.cert !== !tls.key) throw errorAt(['tls', tls.cert ? 'cert' : 'key'], 'give both cert and key');
  if (tls['client-certificates'] !== 'off' && !tls.ca) {
    throw errorAt(['tls', 'client-certificates'], 'give tls.ca, or any certificate of the public web would pass');
  }
}
