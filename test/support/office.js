// An office's trunk: the real service on real sockets, with a carrier whose certificate is on a loopback repository.
import { afterAll } from 'vitest';
import { createLabPki, createSigner } from '../../src/lab/pki/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { jws } from '../identity/support.js';
import { liveService } from './live-service.js';

export const CALLER = '+13035550100';
export const DESK = '+12025550199';
export const STRANGER = '+14155550123';

export const { root, intermediate, signer } = await createLabPki();
const ours = await createSigner(intermediate, { numbers: [{ start: '12025550100', count: 100 }] });
export const repository = await startRepository();
afterAll(() => repository.close());
const CARRIER_URL = repository.publish('carrier', signer.chain);
export const SIGNING = [
  {
    numbers: ['+120255501*'],
    key: 'our.key',
    certificate: 'our.pem',
    x5u: repository.publish('ours', ours.chain),
    attest: 'A',
  },
];

const tn = (number) => number.replace('+', '');

/** An Identity value, signed by the carrier just now. */
export function passport({ orig = CALLER, dest = DESK, ppt = 'shaken', age = 0, by, ...more } = {}) {
  const [x5u, key] = by ? [by.url, by.privateKey] : [CARRIER_URL, signer.privateKey];
  const iat = Math.floor((Date.now() - age) / 1000);
  const shaken = ppt === 'shaken' && { attest: 'A', origid: 'origin-1' };
  const claims = { dest: { tn: [tn(dest)] }, iat, orig: { tn: tn(orig) }, ...shaken, ...more };
  const token = jws({ alg: 'ES256', ppt, typ: 'passport', x5u }, claims, key);
  return `${token};info=<${x5u}>;alg=ES256;ppt=${ppt}`;
}

export const claimsIn = (request) =>
  request.all('identity').map((value) => JSON.parse(Buffer.from(value.split('.')[1], 'base64url')));

/** `rules` is default.yaml; the other keys are as for `settingsFor`. */
export async function office({ rules = '', files, clock, carrier: given, ...settings } = {}) {
  const site = await liveService({
    clock,
    carrier: given,
    settings: { trust: { anchors: 'root.pem' }, fetch: { ca: 'web.pem', allow: ['127.0.0.1'] }, ...settings },
    files: {
      'root.pem': root.certificate,
      'web.pem': repository.ca,
      'our.key': ours.key,
      'our.pem': ours.chain,
      'policies/default.yaml': rules,
      ...files,
    },
  });
  const { carrier, pbx, log } = site;

  /** Sends a call from the carrier, and leaves it ringing. */
  async function ring(options) {
    const invite = carrier.send(carrier.invite({ caller: CALLER, ...options }));
    const received = await pbx.next('INVITE');
    pbx.reply(received, 180);
    return { invite, received };
  }

  /** A whole call from the carrier to a busy PBX. `received` is what the PBX got, if anything. */
  async function call(options, answer = 486) {
    const invite = carrier.send(carrier.invite({ caller: CALLER, ...options }));
    let received;
    pbx.deliver = (wire, source) => {
      Object.getPrototypeOf(pbx).deliver.call(pbx, wire, source);
      const request = pbx.take('INVITE');
      received ??= request;
      if (request) pbx.reply(request, answer);
    };
    const response = await carrier.final(invite);
    delete pbx.deliver;
    carrier.ackFailure(invite, response);
    const logged = log.lines.findLast(({ message }) => message === 'call');
    return { response, received, logged, verdict: received?.get('x-stirgate-verdict') };
  }

  /** A call from the PBX to a busy number: the INVITE that the carrier got. */
  async function dial(options) {
    const invite = pbx.send(pbx.invite({ caller: DESK, called: STRANGER, ...options }));
    const received = await carrier.next('INVITE');
    carrier.reply(received, 486);
    pbx.ackFailure(invite, await pbx.final(invite));
    return received;
  }

  const outbound = () => log.lines.filter(({ message }) => message === 'outbound call');
  const warnings = (pattern) => log.lines.filter(({ level, message }) => level === 'warn' && pattern.test(message));
  return { ...site, ring, call, dial, outbound, warnings };
}
