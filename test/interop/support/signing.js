import { createLabPki } from '../../../dist/lab/pki/pki.js';
import { startRepository } from '../../../dist/lab/repository.js';
import { CALLED, CALLER } from '../scenarios/steps.js';

/** A lab PKI with its repository, the settings that trust them, and Debian's secsipidx to sign with. */
export async function startSigning(rig) {
  const { root, signer } = await createLabPki();
  const repository = await startRepository();
  rig.onClose(() => repository.close());
  const settings = {
    trust: { anchors: rig.write('root.pem', root.certificate) },
    fetch: { ca: rig.write('web-ca.pem', repository.ca), allow: ['127.0.0.1/32'] },
  };
  const published = repository.publish('/signer.pem', signer.chain);

  /** An Identity header line. `age` is in seconds. */
  async function identity({ by = signer, x5u = published, caller = CALLER, age = 0 } = {}) {
    const header = { alg: 'ES256', ppt: 'shaken', typ: 'passport', x5u };
    const iat = Math.floor(Date.now() / 1000) - age;
    const claims = { attest: 'A', dest: { tn: [CALLED.slice(1)] }, iat, orig: { tn: caller.slice(1) }, origid: ORIGID };
    const key = rig.write(`${by.serial}.key`, by.privateKey.export({ type: 'sec1', format: 'pem' }));
    const parts = ['-header', JSON.stringify(header), '-payload', JSON.stringify(claims)];
    const token = await rig.run('secsipidx', ['-sign', '-fprvkey', key, ...parts]);
    return `Identity: ${token.trim()};info=<${x5u}>;alg=ES256;ppt=shaken`;
  }
  return { settings, repository, signer, identity };
}

export const ORIGID = '6f1c2b1e-7a0d-4c55-9a57-0d3f6f5b8a11';

/** The settings for rules that reject every call that is not verified. */
export function strictRules(rig) {
  const statuses = ['no-identity', 'bad-info', 'bad-credential', 'invalid', 'stale'];
  rig.write('policies/default.yaml', `on:\n${statuses.map((status) => `  ${status}: reject\n`).join('')}`);
  return { policies: 'policies' };
}
