import { createHmac } from 'node:crypto';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { asReplayed } from '../../../src/identity/verifying/verifier.js';
import {
  BASE_CLAIMS,
  CALLED,
  CALLER,
  carrier,
  checkOf,
  DATE,
  domain,
  edited,
  encode,
  IAT,
  identity,
  invite,
  NOW,
  owner,
  PASSED,
  p384,
  SDP,
  signed,
  signerWith,
  stranger,
  token,
  UNATTESTED,
  unreachable,
  verify,
} from '../support.js';

const shaken = (claims, signer, header) => identity('shaken', claims, signer, header);
const judge = async (headers, fields, options) => (await verify(invite(headers, fields), options)).outcome;
const INFO = `info=<${carrier.url}>`;
const compact = (line) => line.replace(/: [^.]+\.[^.]+\./, ': ..');

describe('what other verifiers wrongly refused', () => {
  test.each([
    ['no Date', [shaken()]],
    ['a rewritten Date', [shaken(), 'Date: Thu, 21 Feb 2002 13:02:03 GMT']],
    ['a quoted ppt and no alg', [`Identity: ${token('shaken')};${INFO};ppt="shaken"`]],
    ['any order, spacing and case', [`Identity:${token('shaken')} ; PPT = shaken ;\r\n alg= "ES256"; ${INFO}`]],
    ['folding inside the token', [shaken().replace(/([\w-]{64}|\/certs)/g, '$1\r\n\t')]],
    ['nothing after the bracket', [`Identity: ${token('shaken')};${INFO}`]],
    ['no semicolon after the bracket', [`Identity: ${token('shaken')};${INFO}alg=ES256;ppt=shaken`]],
    ['the header name y', [shaken().replace('Identity', 'y')]],
    ['loose JSON', [shaken(JSON.stringify({ origid: 'x', ...BASE_CLAIMS, attest: 'A' }, null, 2))]],
    ['a plus sign in tn', [shaken({ orig: { tn: `+${CALLER}` }, dest: { tn: [`+${CALLED}`] } })]],
    ['several destinations', [shaken({ dest: { tn: ['13035550100', CALLED], uri: ['sip:a@b'] } })]],
    ['an unknown type first', [identity('future'), shaken()]],
    ['a broken header first', ['Identity: broken', shaken({}, unreachable), shaken()]],
    ['two values on one line', [`${identity('future')}, ${shaken().slice(10)}`]],
    ['fingerprints that were not signed', [shaken()], { body: SDP }],
    ['a tel URI', [shaken()], { from: `<tel:+${CALLER}>`, to: `<tel:+${CALLED}>` }],
    ['trunk group parameters', [shaken()], { from: `<sip:+${CALLER};tgrp=a;trunk-context=b@host>` }],
    ['a rewritten Request-URI', [shaken()], { uri: 'sip:100@pbx' }],
    ['a rewritten To', [shaken()], { to: '<sip:100@pbx>' }],
    [
      'a ported dest of 16 digits',
      [shaken({ dest: { tn: ['1234512025550199'] } })],
      { to: '<sip:1234512025550199@b>' },
    ],
    [
      'an anonymous From beside P-Asserted-Identity',
      [shaken(), `P-Asserted-Identity: "Jo" <sip:+${CALLER}@a>, <tel:+${CALLER}>`],
      { from: '<sip:anonymous@anonymous.invalid>' },
    ],
    [
      'an account name beside the asserted number',
      [shaken(), `P-Asserted-Identity: <sip:user7654321@a>, <tel:+${CALLER}>`],
    ],
    ['a name beside the asserted number', [shaken(), `P-Asserted-Identity: <sip:jo@a>, <tel:+${CALLER}>`]],
  ])('%s is verified', async (_, headers, fields) => {
    expect(await judge(headers, fields)).toBe(PASSED);
  });

  test('national format matches, on either side, once the country is known', async () => {
    const national = { from: '<sip:2025550100@a>', to: '<sip:2025550199@b>', uri: 'sip:2025550199@b' };
    expect(await judge([shaken()], national, { country: 'US' })).toBe(PASSED);
    expect(await judge([shaken({ orig: { tn: '2025550100' } })], {}, { country: 'US' })).toBe(PASSED);
    expect(await judge([shaken()], national)).toBe('invalid orig-mismatch');
  });

  test('an anonymous caller gets a verdict like any other', async () => {
    const from = '<sip:anonymous@anonymous.invalid>';
    expect(await judge([], { from })).toBe('no-identity unsigned');
    expect(await judge([shaken()], { from })).toBe('no-identity caller-withheld');
  });
});

describe('verdicts', () => {
  test('a valid SHAKEN token gives its attestation, origin and provider', async () => {
    const verdict = await verify(invite([shaken({ attest: 'B' })]));
    expect(verdict).toMatchObject({ scheme: 'passport', attest: 'B', origid: 'origin-1', spc: '1234', reports: [] });
    expect(verdict).toMatchObject({ verstat: 'TN-Validation-Passed-B', rejection: undefined, withhold: [] });
    expect(await judge([shaken({ attest: 'C' }, owner)])).toBe('verified TN-Validation-Passed-C');
    expect(await judge([shaken({ attest: 'C' }), shaken()])).toBe(PASSED);
  });

  test.each(
    [
      [[], 'no-identity', 428, 'Use Identity Header', 'No-TN-Validation'],
      [[identity('future')], 'no-identity', 428, 'Use Supported PASSporT Format', 'No-TN-Validation'],
      [[shaken({}, unreachable), identity('future')], 'bad-info', 436, 'Bad Identity Info', 'No-TN-Validation'],
      [
        [shaken({}, unreachable), shaken({}, domain)],
        'bad-credential',
        437,
        'Unsupported Credential',
        'TN-Validation-Failed',
      ],
      [[shaken({}, unreachable), 'Identity: x'], 'invalid', 438, 'Invalid Identity Header', 'TN-Validation-Failed'],
      [[shaken({ iat: IAT - 61 }), `Date: ${DATE}`], 'stale', 403, 'Stale Date', 'TN-Validation-Failed'],
    ].map(([headers, ...rest]) => [...rest, headers]),
  )('%s is answered with %i %s', async (status, code, phrase, verstat, headers) => {
    const expected = {
      status,
      verstat,
      rejection: { code, phrase },
      attest: undefined,
      spc: undefined,
      replayMarks: [],
    };
    expect(await verify(invite(headers))).toMatchObject(expected);
  });

  test.each([
    [-60, PASSED],
    [60, PASSED],
    [-61, 'stale signed-too-long-ago'],
    [61, 'stale signed-in-future'],
    [1e300, 'stale signed-in-future'],
  ])('an iat off by %d s is %s', async (offset, expected) => {
    expect(await judge([shaken({ iat: IAT + offset })], {}, { at: NOW + 999 })).toBe(expected);
  });

  const deep = `{"attest":${'['.repeat(9000)}${']'.repeat(9000)}}`;
  test.each([
    ['info-missing', `Identity: ${token('shaken')}`],
    ['info-mismatch', shaken().replace('carrier.pem>', 'other.pem>')],
    ['malformed-identity', `${shaken()};info=<https://other.example/>`],
    ['malformed-identity', 'Identity:'],
    ['malformed-identity', `Identity: a.b.c.d;${INFO}`],
    ['malformed-identity', shaken('[]')],
    ['malformed-identity', shaken(deep)],
    ['malformed-identity', shaken({}, carrier, { typ: 'JWT' })],
    ['malformed-identity', shaken({}, carrier, { crit: ['b64'], b64: false })],
    ['malformed-signature', shaken().replace(/.{4};info/, ';info')],
    ['malformed-claims', shaken({ orig: { tn: [CALLER] } })],
    ['malformed-claims', shaken({ orig: { tn: CALLER, uri: 'sip:a@b' } })],
    ['malformed-claims', shaken({ orig: { tn: `${CALLER}x` } })],
    ['malformed-claims', shaken({ dest: { tn: [] } })],
    ['malformed-claims', shaken({ dest: { tn: Array(17).fill(CALLED) } })],
    ['malformed-claims', shaken({ iat: String(IAT) })],
    ['malformed-claims', shaken({ attest: 'D' })],
    ['malformed-claims', shaken({ origid: undefined })],
    ['ppt-mismatch', `${identity(undefined, { attest: 'A', origid: 'x' })};ppt=shaken`],
    ['ppt-mismatch', identity('rcd', { attest: 'A', origid: 'x', crn: 'x' }).replace('ppt=rcd', 'ppt=shaken')],
    ['unsupported-algorithm', shaken({}, carrier, { alg: 'none' })],
    ['unsupported-algorithm', shaken().replace('alg=ES256', 'alg=RS256')],
    ['full-form-required', compact(shaken())],
    ['orig-mismatch', shaken({ orig: { tn: '12025550101' } })],
    ['dest-mismatch', shaken({ dest: { tn: ['12025550198'] } })],
  ])('%s (case %#) is invalid, and nothing is fetched', async (reason, header) => {
    expect(await verify(invite([header]))).toMatchObject({ outcome: `invalid ${reason}`, fetched: [] });
  });

  test('each failed header is reported under RFC 9410, also beside a valid one', async () => {
    const lost = shaken({}, unreachable);
    const { reports } = await verify(invite([lost, 'Identity: x"y', identity('future'), shaken()]));
    expect(reports).toEqual([
      `STIR;cause=436;text="Bad Identity Info";ppi="..${/\.([\w-]+);/.exec(lost)[1]}"`,
      'STIR;cause=438;text="Invalid Identity Header"',
    ]);
    expect((await verify(invite())).reports).toEqual([]);
  });

  test('16 headers are read, and 17 are refused unread', async () => {
    const others = Array(15).fill(identity('future'));
    expect(await judge([...others, shaken()])).toBe(PASSED);
    const verdict = await verify(invite([...others, shaken(), shaken()]));
    expect(verdict).toMatchObject({ outcome: 'invalid too-many-identities', fetched: [] });
  });

  test('a scheme that is off counts as no identity', async () => {
    expect(await judge([shaken()], {}, { schemes: ['rfc4474'] })).toBe('no-identity scheme-off');
  });

  test('an explanation goes on past a failed check', async () => {
    const { checks } = await verify(invite([shaken({ iat: 1, orig: { tn: '1' } })]), { explain: true });
    expect(checks.map(({ name, ok }) => `${name} ${ok}`).join()).toBe(
      'format true,freshness false,orig false,dest true,credential true,authority true,signature true',
    );
  });
});

describe('forgery', () => {
  test('another key, or a changed payload, fails the signature', async () => {
    expect(await judge([shaken({}, { url: carrier.url, key: owner.key })])).toBe('invalid signature-mismatch');
    const raised = shaken({ attest: 'C' }).replace(/\.[^.]+\./, `.${token('shaken').split('.')[1]}.`);
    expect(await judge([raised])).toBe('invalid signature-mismatch');
  });

  test('an HMAC keyed with the public key is refused', async () => {
    const input = `${encode({ alg: 'HS512', ppt: 'shaken', typ: 'passport', x5u: carrier.url })}.${token('shaken').split('.')[1]}`;
    const mac = createHmac('sha512', carrier.publicKey.export({ type: 'spki', format: 'pem' })).update(input);
    expect(await judge([`Identity: ${input}.${mac.digest('base64url')};${INFO}`])).toBe(
      'invalid unsupported-algorithm',
    );
  });

  test('a token for From does not vouch for another asserted number', async () => {
    expect(await judge([shaken(), 'P-Asserted-Identity: <tel:+18005550100>'])).toBe('invalid orig-mismatch');
  });

  test.each([
    `P-Asserted-Identity: <sip:+${CALLER}@a>, <tel:+18005550100>`,
    `P-Asserted-Identity: <tel:+${CALLER}>\r\nP-Asserted-Identity: <sip:8005550100@a>`,
    'P-Asserted-Identity: <sip:+18005550100xxxxxxxx@a>',
    'P-Asserted-Identity: <sip:x18005550100@a>',
    'P-Asserted-Identity: <sip:%EF%BC%988005550100@a>',
    'P-Asserted-Identity: <sip:+18005550100@a@b>',
    'P-Asserted-Identity: +18005550100',
    `P-Asserted-Identity: <tel:+18005550100> x, <tel:+${CALLER}>`,
    `P-Asserted-Identity: tel:+18005550100 <tel:+${CALLER}>`,
    'From: <tel:+18005550100>',
  ])('no number is vouched for beside %j', async (header) => {
    expect(await judge([shaken(), header])).toBe('invalid caller-ambiguous');
    expect((await verify(invite([compact(identity(undefined, {}, owner)), `Date: ${DATE}`, header]))).status).toBe(
      'invalid',
    );
  });

  test('oversized signalling is refused before any fetch', async () => {
    const long = invite([shaken(), `P-Asserted-Identity: ${'<sip:a@b>,'.repeat(500)}<tel:+${CALLER}>`]);
    expect(await verify(long)).toMatchObject({ outcome: 'invalid caller-ambiguous', fetched: [] });
    const body = `a=fingerprint:sha-256 ${'A'.repeat(200)}\r\n`;
    const huge = invite([compact(identity(undefined)), `Date: ${DATE}`], { body });
    expect(await verify(huge)).toMatchObject({ outcome: 'invalid mky-mismatch', fetched: [] });
  });

  test('a foreign phone-context does not lend its number to digits that read as a home number', async () => {
    const from = '<tel:2025550100;phone-context=+44>';
    const header = shaken({ orig: { tn: '442025550100' } });
    expect(await judge([header], { from }, { country: 'US' })).toBe('invalid orig-mismatch');
  });

  test.each([
    ['a certificate for other numbers', stranger, 'number-not-covered'],
    ['a domain certificate', domain, 'untrusted'],
    ['a certificate without TNAuthList', signerWith('bare', {}), 'no-tnauthlist'],
    ['a P-384 certificate', { url: p384.url, key: carrier.key }, 'unsupported-key'],
    ['a certificate younger than the token', signerWith('young', { notBefore: NOW + 1000 }), 'signed-outside-validity'],
  ])('%s is a bad credential', async (_, signer, reason) => {
    expect(await judge([shaken({}, signer)])).toBe(`bad-credential ${reason}`);
  });

  test.each([
    ['12025550099', 'bad-credential number-not-covered'],
    ['12025550109', PASSED],
    ['12025550110', 'bad-credential number-not-covered'],
    ['012025550101', 'bad-credential number-not-covered'],
  ])('a range of ten from 12025550100 judges %s as %s', async (tn, expected) => {
    expect(await judge([identity(undefined, { orig: { tn } }, owner)], { from: `<tel:+${tn}>` })).toBe(expected);
  });

  test('a domain does not vouch for a number written as a URI', async () => {
    const header = identity(undefined, { orig: { uri: `sip:+${CALLER}@example.com` } }, domain);
    expect(await judge([header])).toBe('bad-credential untrusted');
  });

  test('attest in a token that is not SHAKEN means nothing', async () => {
    const verdict = await verify(invite([identity(undefined, { attest: 'A', origid: 'x' })]));
    expect(verdict).toMatchObject({ outcome: UNATTESTED, attest: undefined, origid: undefined });
  });

  test('no change to one character of the signed text passes, and none throws', async () => {
    const line = shaken();
    const place = fc.integer({ min: 'Identity: '.length, max: line.indexOf(';') - 2 });
    const property = fc.asyncProperty(place, fc.constantFrom(...'Az9.;"<,=%'), async (at, character) => {
      fc.pre(line[at] !== character);
      expect(await judge([line.slice(0, at) + character + line.slice(at + 1)])).not.toMatch(/^verified/);
    });
    await fc.assert(property, { seed: 8224, numRuns: 200 });
  });
});

describe('URI identities, the compact form and media keys', () => {
  const alice = { orig: { uri: 'sip:alice@example.com' } };

  test('a domain certificate proves its own domain, and no number', async () => {
    const verdict = await verify(
      invite([identity(undefined, alice, domain)], { from: '<sip:Alice@Example.com:5060;x=y>' }),
    );
    expect(verdict).toMatchObject({ outcome: UNATTESTED, provenDomain: 'example.com' });
  });

  test('a wildcard, a parent domain and a provider prove no domain', async () => {
    const wild = signerWith('wild', { domains: ['*.example.com', 'example.com'] }, { purpose: 'domain' });
    const claims = { orig: { uri: 'sip:alice@a.example.com' } };
    const from = '<sip:alice@a.example.com>';
    expect(await judge([identity(undefined, claims, wild)], { from })).toBe('bad-credential domain-not-covered');
    expect(await judge([identity(undefined, claims)], { from })).toBe('bad-credential untrusted');
  });

  test('the compact form is rebuilt from the signalling', async () => {
    const header = compact(identity(undefined, {}, owner));
    expect(await judge([header, `Date: ${DATE}`])).toBe(PASSED);
    expect(await judge([header, `Date: ${DATE}`], { to: '<sip:100@b>' })).toBe(PASSED);
    expect(await judge([header, `Date: ${DATE}`], { from: '<sip:2025550100@a>' }, { country: 'US' })).toBe(PASSED);
    expect(await judge([header, `Date: ${DATE}`], { from: '<tel:+12025550101>' })).toBe('invalid signature-mismatch');
    expect(await judge([header, `Date: ${DATE}`], {}, { at: NOW + 61_000 })).toBe('stale signed-too-long-ago');
    expect(await judge([header, 'Date: yesterday'])).toBe('invalid date-malformed');
    expect(await judge([header])).toBe('invalid date-missing');
  });

  test('mky must list exactly the fingerprints of the SDP', async () => {
    const header = shaken({ mky: [{ alg: 'SHA-256', dig: '4aadb9' }] });
    expect(await judge([header], { body: SDP })).toBe(PASSED);
    for (const body of ['', SDP.replace('4A', '4B'), `${SDP}a=Fingerprint:sha-1 00\r\n`]) {
      expect(await judge([header], { body })).toBe('invalid mky-mismatch');
    }
  });

  test('what we sign in compact form covers the fingerprints', async () => {
    const request = await signed(invite([], { body: SDP }), owner, { compact: true });
    expect(request.get('identity')).toMatch(/^\.\.[\w-]{86};info=/);
    expect((await verify(request)).outcome).toBe(PASSED);
    expect((await verify(edited(request, '4A:AD', '4A:AE'))).outcome).toBe('invalid signature-mismatch');
  });
});

describe('claim constraints', () => {
  test.each([
    [{ mustInclude: ['crn'] }, {}, false],
    [{ mustInclude: ['constructor'] }, {}, false],
    [{ mustInclude: ['crn'] }, { crn: 'x' }, true],
    [{ mustExclude: ['crn'] }, { crn: 'x' }, false],
    [{ mustExclude: ['crn', 'iat'] }, { crn: 'x' }, true],
    [{ permittedValues: new Map([['attest', ['B', 'C']]]) }, {}, false],
    [{ permittedValues: new Map([['crn', ['x']]]) }, {}, true],
    [{ permittedValues: new Map([['rcd', ['{ "nam": "Jo" }']]]) }, { rcd: { nam: 'Jo' } }, true],
    [{ permittedValues: new Map([['rcd', ['{ "nam": "Jo" }']]]) }, { rcd: { nam: 'Bank' } }, false],
  ])('%o with claims %j: %s', async (constraint, claims, allowed) => {
    const constraints = [{ mustInclude: [], mustExclude: [], permittedValues: new Map(), ...constraint }];
    const signer = signerWith('constrained', { numbers: { spcs: ['1'], ranges: [] }, constraints });
    const verdict = await verify(invite([shaken(claims, signer)]));
    expect(verdict.outcome).toBe(allowed ? PASSED : 'invalid claim-constraints');
    expect(checkOf(verdict, 'constraints').ok).toBe(allowed);
  });
});

describe('replay marks', () => {
  const ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;
  const marks = async (line, fields) => (await verify(invite([line, `Date: ${DATE}`], fields))).replayMarks;

  test('every valid spelling of one token has one short mark', async () => {
    const line = identity(undefined, {}, owner);
    const written = /\.([\w-]+);/.exec(line)[1];
    const bytes = Buffer.from(written, 'base64url');
    const otherS = (ORDER - BigInt(`0x${bytes.toString('hex', 32)}`)).toString(16).padStart(64, '0');
    const spellings = [
      Buffer.concat([bytes.subarray(0, 32), Buffer.from(otherS, 'hex')]).toString('base64url'),
      bytes.toString('base64'),
      written.slice(0, -1) + String.fromCharCode(written.charCodeAt(85) + 1),
    ];
    const [mark] = await marks(line);
    expect(mark).toEqual({ key: expect.stringMatching(/^[\w-]{22}$/), holder: 'call-1', keepFor: 61_000 });
    for (const other of [compact(line), ...spellings.map((spelling) => line.replace(written, spelling))]) {
      expect(await marks(other, { callId: 'call-2' })).toEqual([{ ...mark, holder: 'call-2' }]);
    }
    expect((await marks(identity(undefined, {}, owner)))[0].key).not.toBe(mark.key);
  });

  test('a token from the future is remembered until it is stale', async () => {
    expect((await marks(shaken({ iat: IAT + 50 })))[0].keepFor).toBe(111_000);
  });

  test('a replayed PASSporT stays verified, for policy to judge', async () => {
    expect(asReplayed(await verify(invite([shaken()])))).toMatchObject({
      status: 'verified',
      attest: 'A',
      replayed: true,
    });
  });
});
