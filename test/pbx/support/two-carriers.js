// An office behind a router, with two accounts at one carrier and one at another. All three are real Asterisks.
// Run it in a namespace of its own, which becomes the router. It prints what became of each call, as JSON.
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { CARRIER, GATE, PBX, ROUTER_INSIDE, ROUTER_OUTSIDE } from '../../interop/fixtures/nat-addresses.js';
import { cable, RigInside, shell, startRouter } from '../../interop/support/namespaces.js';
import { Rig, until } from '../../interop/support/rig.js';
import { startStirgate } from '../../interop/support/stirgate.js';
import { placeCall, startAsterisk } from './asterisk.js';

const SECOND_CARRIER = '198.51.100.2';
const NEW_OUTSIDE = '198.51.100.201';
const ASKED = '+13035550166';
const MODULES = `res_pjsip_registrar res_pjsip_endpoint_identifier_user pbx_spool app_mixmonitor app_senddtmf`.split(
  ' ',
);

/** Each end plays a tone and records what it hears. One who is asked first presses the key. */
const dialPlan = (rig) => `
  [calls]
  exten => _[+a-z].,1,Answer()
   same => n,Set(NAME=\${CALLERID(num)} at \${CHANNEL(endpoint)})
   same => n,Goto(talk,s,1)
  [asked]
  exten => s,1,Wait(2)
   same => n,SendDTMF(5)
   same => n,Wait(1.5)
   same => n,Goto(talk,s,1)
  [talk]
  exten => s,1,Set(TIMEOUT(absolute)=4)
   same => n,MixMonitor(,r(${rig.folder}/\${NAME}.wav),mv "${rig.folder}/\${NAME}.wav" "${rig.folder}/\${NAME}.heard")
   same => n,Playback(${rig.path('asterisk/lib/greeting')})`;

/** None follows the source of audio or of requests, so only what stirgate tells it can work. */
const endpoint = (name, more) =>
  `[${name}]\ntype=endpoint\ncontext=calls\naors=${name}\nallow=!all,ulaw\ndirect_media=no\nforce_rport=no\n${more}\n`;
const account = (name) => `${endpoint(name, `auth=${name}\nidentify_by=auth_username,username`)}
  [${name}]\ntype=auth\nusername=${name}\npassword=secret-of-${name}
  [${name}]\ntype=aor\nmax_contacts=2\n`;

const router = new Rig();
const rigs = [router];
const closeAll = () => Promise.all(rigs.map((rig) => rig.close()));
process.once('SIGTERM', closeAll);

async function attach(name, address, commands) {
  const holder = router.start(name, 'unshare', ['--net', 'sleep', 600]);
  await cable(router, holder, name, address, commands);
  return () => rigs[rigs.push(new RigInside(holder.pid)) - 1];
}

async function exchange(rig, address, firstPort, endpoints) {
  const files = {
    'pjsip.conf': `[global]\ntype=global\nendpoint_identifier_order=ip,auth_username,username
      [udp]\ntype=transport\nprotocol=udp\nbind=${address}:5060\n${endpoints}`,
    'extensions.conf': dialPlan(rig),
    'rtp.conf': `[general]\nrtpstart = ${firstPort}\nrtpend = ${firstPort + 999}\nicesupport = no`,
  };
  return { rig, ...(await startAsterisk(rig, files, MODULES)) };
}

const isLoud = (file) => {
  const samples = new Int16Array(Uint8Array.from(readFileSync(file)).buffer);
  return samples.filter((sample) => Math.abs(sample) > 2000).length > 2000;
};

try {
  await startRouter(router, { 5060: GATE, '10000-10999': PBX, '40000-40099': GATE });
  const outside = await attach(
    'carrier',
    ROUTER_OUTSIDE,
    [CARRIER, SECOND_CARRIER].map((it) => `ip address add ${it}/24 dev eth0`),
  );
  const inside = await attach('office', ROUTER_INSIDE, [
    ...[PBX, GATE].map((it) => `ip address add ${it}/24 dev eth0`),
    `ip route add default via ${ROUTER_INSIDE}`,
  ]);
  const trunkOfPbx = `${endpoint('stirgate', '')}[stirgate]\ntype=aor\ncontact=sip:${GATE}:5060
    [stirgate]\ntype=identify\nendpoint=stirgate\nmatch=${GATE}`;
  const [first, second, pbx] = await Promise.all([
    exchange(outside(), CARRIER, 20000, account('main') + account('branch')),
    exchange(outside(), SECOND_CARRIER, 21000, account('spare')),
    exchange(inside(), PBX, 10000, trunkOfPbx),
  ]);

  const trunk = (username, address, more) => ({
    ...{ sources: [address], target: `udp://${address}:5060`, domain: address, 'media-address': 'auto' },
    ...{ register: true, username, password: `secret-of-${username}`, ...more },
  });
  const site = inside();
  site.write(
    'policies/default.yaml',
    `rules: [{ name: ask, if: { caller: "${ASKED}" }, then: { action: challenge } }]`,
  );
  const gate = await startStirgate(site, {
    listen: [`udp://${GATE}:5060`],
    advertise: 'auto',
    outbound: 'by-caller',
    trunks: {
      main: trunk('main', CARRIER, { numbers: ['+120255501*'], fallback: 'spare' }),
      branch: trunk('branch', CARRIER, { numbers: ['+131255501*'] }),
      spare: trunk('spare', SECOND_CARRIER),
    },
    pbx: { targets: [`udp://${PBX}:5060`] },
    policies: 'policies',
    challenge: { digit: '5', ports: '40000-40099' },
    limits: { lag: '5s' },
  });
  const logged = () =>
    gate.program.output
      .split('\n')
      .filter((line) => line.endsWith('}'))
      .map((line) => JSON.parse(line));
  const boundTo = (address) =>
    until(
      `three bindings to ${address}`,
      async () => {
        const shown = await Promise.all([first, second].map(({ cli }) => cli('database show registrar')));
        const hosts = [...shown.join().matchAll(/"uri":"sip:\w+@([\d.]+)/g)].map(([, host]) => host);
        return hosts.join() === [address, address, address].join();
      },
      90_000,
    );

  /** Who answered, as which endpoint; whether each end heard the other; and the trunk in stirgate's log. */
  async function call(from, caller, channel) {
    placeCall(from.rig, { channel, caller, context: caller === ASKED ? 'asked' : 'talk' });
    const recordings = () =>
      [first, second, pbx].flatMap(({ rig }) =>
        readdirSync(rig.folder)
          .filter((name) => name.startsWith(`${caller} at `) && name.endsWith('.heard'))
          .map((name) => rig.path(name)),
      );
    const near = from.rig.path(`${caller}.heard`);
    const far = await until(`the call of ${caller} to end`, () => existsSync(near) && recordings()[0]);
    const { trunk, challenge } = logged().findLast((line) => line.caller === caller);
    return { at: / at (\w+)/.exec(far)[1], trunk, heard: [near, far].map(isLoud), challenge };
  }
  const out = (caller) => call(pbx, caller, '+14155550123@stirgate');

  await boundTo(ROUTER_OUTSIDE);
  const accounts = await Promise.all([
    call(first, '+13035550101', 'main'),
    call(first, '+13035550102', 'branch'),
    out('+12025550101'),
    out('+13125550101'),
  ]);

  await shell(
    router,
    `nft "add table ip cut; add chain ip cut c { type filter hook forward priority 0; }; add rule ip cut c ip daddr ${CARRIER} drop"`,
  );
  const dropped = await out('+12025550102');
  await shell(router, 'nft delete table ip cut');

  const start = Date.now();
  await shell(
    router,
    `ip address del ${ROUTER_OUTSIDE}/24 dev to-carrier`,
    `ip address add ${NEW_OUTSIDE}/24 dev to-carrier`,
  );
  await boundTo(NEW_OUTSIDE);
  const moved = await Promise.all([
    call(first, '+13035550103', 'main'),
    call(first, ASKED, 'branch'),
    out('+12025550103'),
  ]);
  console.log(JSON.stringify({ accounts, dropped, moved, seconds: (Date.now() - start) / 1000 }));
} catch (error) {
  console.error(rigs.map((rig) => rig.report()).join(''), error);
  process.exitCode = 1;
} finally {
  await closeAll();
}
