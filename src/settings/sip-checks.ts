import { describeTarget, type Target } from '../sip/locator.js';
import { defaultPort, isLoopback } from '../sip/network.js';
import { isWildcard } from '../sip/sockets/listener.js';
import type { Settings } from './settings.js';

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
  }
  checkTlsSettings(settings);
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
