import { randomUUID, sign } from 'node:crypto';
import { createLabPki, createSigner } from '../../dist/lab/pki/pki.js';
import { startRepository } from '../../dist/lab/repository.js';
import { freePort, PBX_HOST, Rig } from '../../test/interop/support/rig.js';
import { startSipp } from '../../test/interop/support/sipp.js';
import { failureCauses } from './failures.js';
import { Prober } from './prober.js';
import { callees, callers } from './scenarios.js';

const base64url = (value) => Buffer.from(JSON.stringify(value)).toString('base64url');
/** Late and repeated messages are not failures, and SIPp's own socket buffer must not be what loses calls. */
const TOLERANT = ['-default_behaviors', 'none', '-buff_size', 4 * 1024 * 1024];
/** About how long SIPp's injection file takes to make, for each call. */
const SIGNING_MS = 0.06;

/** What surrounds the product under test: signers, their repository, SIPp at both ends, and a prober. */
export class World {
  rig = new Rig();
  #serial = 0;

  static async open() {
    const world = new World();
    world.pki = await createLabPki();
    world.repository = await startRepository();
    world.rig.onClose(() => world.repository.close());
    world.rig.write('roots.pem', world.pki.root.certificate);
    world.rig.write('intermediates.pem', world.pki.intermediate.certificate);
    world.rig.write('web-ca.pem', world.repository.ca);
    world.signers = await world.newSigners(20);
    world.pbxPort = await freePort(PBX_HOST);
    world.ringingPort = await freePort(PBX_HOST);
    world.prober = await Prober.open((call) => world.passport(world.signers[call % 20], Date.now()));
    world.rig.onClose(() => world.prober.close());
    return world;
  }

  async newSigners(count) {
    const signers = [];
    while (signers.length < count) {
      const spc = String(1000 + this.#serial++);
      const { chain, privateKey } = await createSigner(this.pki.intermediate, { spc });
      signers.push(this.signerAt(this.repository.publish(`/${spc}.pem`, chain), privateKey));
    }
    return signers;
  }

  signerAt(url, key = this.pki.signer.privateKey) {
    return { url, key, header: base64url({ alg: 'ES256', ppt: 'shaken', typ: 'passport', x5u: url }) };
  }

  /** Each has its own origid, and its own caller unless it is `from` one. */
  passport({ url, key, header }, at, forged = false, from = undefined) {
    const serial = this.#serial++;
    const [caller, called] = [
      from ?? String(12_022_000_000 + (serial % 7_000_000)),
      String(13_125_550_000 + (serial % 500)),
    ];
    const claims = {
      attest: 'A',
      dest: { tn: [called] },
      iat: Math.floor(at / 1000),
      orig: { tn: caller },
      origid: randomUUID(),
    };
    const input = `${header}.${base64url(claims)}`;
    const signature = sign('sha256', Buffer.from(forged ? header : input), { key, dsaEncoding: 'ieee-p1363' });
    return { caller, called, url, token: `${input}.${signature.toString('base64url')}` };
  }

  /** Signs ahead of the run, each PASSporT dated for when it will be sent. Returns the injection file. */
  prepare({ rate, seconds, signers = this.signers, forged, from }) {
    const calls = Math.round(rate * seconds);
    const start = Date.now() + calls * SIGNING_MS;
    const lines = Array.from({ length: calls }, (_, call) => {
      const { caller, called, token, url } = this.passport(
        signers[call % signers.length],
        start + (call * 1000) / rate,
        forged,
        from,
      );
      return `${caller};${called};${token};${url}`;
    });
    return {
      rate,
      calls,
      seconds,
      file: this.rig.write(`calls-${this.#serial}.csv`, `SEQUENTIAL\n${lines.join('\n')}\n`),
    };
  }

  startPbx(kind = 'answering') {
    const port = kind === 'answering' ? this.pbxPort : this.ringingPort;
    const options = { name: `pbx-${kind}`, port, calls: 1e9, timeout: 3600, trace: false };
    return startSipp(this.rig, { ...options, scenario: callees[kind], args: [...TOLERANT, '-l', 1e6] });
  }

  /** Places the prepared calls. Any that did not run to its end has failed. */
  async place(product, { rate, calls, seconds, file }, { kind = 'whole', hold = 1000 } = {}) {
    const started = performance.now();
    const timeout = Math.ceil(seconds + hold / 1000 + 20);
    const name = `caller-${this.#serial++}`;
    const { program } = await startSipp(this.rig, {
      ...{
        name,
        scenario: callers[kind],
        target: product.udp,
        calls,
        timeout,
        trace: false,
      },
      args: [...TOLERANT, '-inf', file, '-r', rate, '-l', 1e6, '-d', hold, '-recv_timeout', 10_000],
    });
    await program.exited;
    const count = (label) =>
      Number([...program.output.matchAll(new RegExp(`${label} +\\| +\\d+ +\\| +(\\d+)`, 'g'))].at(-1)?.[1]);
    // To SIPp, a call that took the branch for a 503 has succeeded.
    const shed = kind === 'whole' ? count('Counter shed') : 0;
    const completed = count('Successful call') - shed;
    if (Number.isNaN(completed)) throw new Error(`SIPp gave no statistics:\n${program.output.slice(-2000)}`);
    const elapsed = (performance.now() - started - hold) / 1000;
    const failed = calls - completed;
    return { calls, completed, failed, elapsed, causes: failureCauses(this.rig.read(`${name}.errors`), failed, shed) };
  }
}

/** Runs one benchmark in a world of its own, which ends with it. */
export async function inWorld(run) {
  const world = await World.open();
  try {
    return await run(world);
  } finally {
    await world.rig.close();
  }
}
