// Decisions as the screen makes them, for the call log's tests and benchmarks. It imports nothing, so both can use it.
export const NOON = Date.UTC(2026, 0, 15, 12);
export const ANSWERED = { result: 'answered', code: 200 };
export const REJECTED = { result: 'rejected', code: 603 };
export const REJECT = { type: 'reject', rejection: { code: 603, phrase: 'Network Blocked', headers: [] } };

const VERSTATS = { A: 'TN-Validation-Passed', B: 'TN-Validation-Passed-B', C: 'TN-Validation-Passed-C' };

const certificate = (subject, issuer) => ({
  subject: `C=US, O=Example Telecom, CN=${subject}`,
  issuer: `C=US, O=Example Telecom, CN=${issuer}`,
  serial: '5b1f0c7e2a9d4e8f93c6d1a07e44b2c8',
  notBefore: Date.UTC(2025, 5, 1),
  notAfter: Date.UTC(2027, 5, 1),
});

const chains = new Map();

/** One array for each signer, as the credential cache gives. */
function chainOf(spc) {
  const issuer = certificate('Example CA', 'Example Root');
  if (!chains.has(spc)) chains.set(spc, [certificate(`SHAKEN ${spc}`, 'Example CA'), issuer]);
  return chains.get(spc);
}

function evidenceOf({ at, caller, called, attest, spc, origid }) {
  const url = `https://certificates.example.com/${spc}/chain.pem`;
  const checks = [
    { name: 'syntax', ok: true, detail: 'The Identity header holds a full-form shaken PASSporT signed with ES256.' },
    { name: 'freshness', ok: true, detail: 'It was signed 0 s before the call arrived; the limit is 60 s.' },
    { name: 'orig', ok: true, detail: `It names the caller, ${caller}.` },
    { name: 'dest', ok: true, detail: `It names the called number, ${called}.` },
    { name: 'credential', ok: true, detail: `The certificate of provider ${spc} chains to Example Root.` },
    { name: 'signature', ok: true, detail: 'The signature matches the certificate.' },
  ];
  const iat = Math.floor(at / 1000);
  const token = {
    scheme: 'passport',
    ppt: 'shaken',
    status: 'verified',
    detail: `Provider ${spc} signed this call with attestation ${attest}.`,
    header: { alg: 'ES256', ppt: 'shaken', typ: 'passport', x5u: url },
    claims: { attest, dest: { tn: [called.slice(1)] }, iat, orig: { tn: caller.slice(1) }, origid },
    url,
    chain: chainOf(spc),
  };
  return { detail: token.detail, origid, checks, tokens: [token] };
}

/** A verified call, unless `status` says otherwise. `facts` overrides what the rules read. */
export function decision(options = {}) {
  const { at = NOON, trunk = 'carrier', callId = 'call-1@carrier.example', status = 'verified', reason } = options;
  const { caller = '+12025550100', called = '+12025550199', callerName = 'Front Desk' } = options;
  const { action = { type: 'annotate' }, wouldBe, rule, origid = '0b9d8c3e-51a7-4f62-8d0e-7c4a2f6b1e95' } = options;
  const verified = status === 'verified';
  const attest = verified ? (options.attest ?? 'A') : undefined;
  const spc = verified ? (options.spc ?? '1234') : undefined;
  const proof = { status, reason, verstat: VERSTATS[attest] ?? 'No-TN-Validation', attest, spc };
  const flags = {
    anonymous: false,
    diverted: false,
    replayed: false,
    callBack: false,
    score: 12,
    known: true,
    reports: 2,
    reportedByCalled: false,
    retargeted: false,
    ownNumber: false,
  };
  const domains = { fromDomain: 'carrier.example', toDomain: 'pbx.example' };
  const evidence = verified
    ? evidenceOf({ at, caller, called, attest, spc, origid })
    : { detail: 'The call is not signed.', checks: [], tokens: [] };
  return {
    at,
    trunk,
    callId,
    identity: [],
    diversion: [],
    parties: { caller, called, callerName, anonymous: false, ...domains },
    verdict: { ...proof, scheme: verified ? 'passport' : undefined, ...evidence },
    facts: { at, trunk, caller, callerName, called, ...proof, ...flags, ...domains, ...options.facts },
    action,
    wouldBe,
    rule,
  };
}
