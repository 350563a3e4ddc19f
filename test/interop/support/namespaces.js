// Network namespaces of our own. It does not import vitest, so that the scripts which run inside them can use it.
import { spawnSync } from 'node:child_process';
import { readlinkSync } from 'node:fs';
import { Rig } from './rig.js';

const NEW_NAMESPACE = ['--map-root-user', '--net'];
const TRIAL =
  'ip link add near type veth peer name far && nft "add table ip t; add chain ip t c; add rule ip t c masquerade"';

/** Says so where it cannot. */
export function canMakeRouter(what) {
  const trial = spawnSync('unshare', [...NEW_NAMESPACE, 'sh', '-c', TRIAL], { encoding: 'utf8' });
  if (trial.status === 0) return true;
  const cause = trial.error?.message ?? trial.stderr.trim();
  process.stderr.write(`SKIPPED: ${what}, as no network namespace with a router can be made: ${cause}\n`);
  return false;
}

/** Runs a script in a new namespace, and returns the JSON that it prints. */
export const runInNamespace = async (rig, script, ...args) =>
  JSON.parse(await rig.run('unshare', [...NEW_NAMESPACE, process.execPath, script, ...args]));

export const shell = (rig, ...commands) => rig.run('sh', ['-ec', commands.join('\n')]);

/** A rig whose programs run in the namespace of another process. */
export class RigInside extends Rig {
  constructor(pid) {
    super();
    this.pid = pid;
  }

  start(name, command, args, options) {
    return super.start(name, 'nsenter', [`--net=/proc/${this.pid}/ns/net`, command, ...args], options);
  }
}

/** Lays the cable `to-NAME` from this namespace to that of `program`, where `commands` then set up its end, `eth0`. */
export async function cable(rig, program, name, address, commands) {
  const own = readlinkSync('/proc/self/ns/net');
  await program.until('its namespace', () => readlinkSync(`/proc/${program.pid}/ns/net`) !== own);
  await shell(
    rig,
    `ip link add to-${name} type veth peer name eth0 netns ${program.pid}`,
    `ip address add ${address}/24 dev to-${name}`,
    `ip link set to-${name} up`,
  );
  const far = new RigInside(program.pid);
  await shell(far, 'ip link set lo up', 'ip link set eth0 up', ...commands).finally(() => far.close());
}

/** Makes this namespace a masquerading router. Like most in offices, it forwards ports for the outside only. */
export async function startRouter(rig, forwarded) {
  const rules = `table ip nat {
    chain inward {
      type nat hook prerouting priority -100
      ${Object.entries(forwarded)
        .map(([ports, host]) => `iifname "to-carrier" udp dport ${ports} dnat to ${host}`)
        .join('\n')}
    }
    chain outward {
      type nat hook postrouting priority 100
      oifname "to-carrier" masquerade
    }
  }\n`;
  await shell(rig, 'echo 1 > /proc/sys/net/ipv4/ip_forward', `nft -f ${rig.write('rules.nft', rules)}`);
}
