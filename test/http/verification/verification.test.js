import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { readVerificationRequest } from '../../../src/http/verification/verification-request.js';
import { parseMessage } from '../../../src/sip/parser.js';
import { CALLED, CALLER, invite, startWeb, useLab } from '../support.js';

const lab = useLab();
const PATH = '/stir/v1/verification';
const now = () => Math.floor(Date.now() / 1000);
const atis = (identity, fields) => ({
  verificationRequest: { from: { tn: '12025550100' }, to: { tn: ['12025550123'] }, time: now(), identity, ...fields },
});
const ms = (identityHeader, fields) => atis(undefined, { identityHeader, to: { tn: '12025550123' }, ...fields });
const answer = async (web, body, headers) => (await web.ask(PATH, { body, headers })).body.verificationResponse;

describe('the ATIS shape', () => {
  test('passes a valid call, echoes X-RequestID, and logs and counts it', async () => {
    const web = await startWeb(lab);
    const response = await web.ask(PATH, { body: atis(await lab.identity()), headers: { 'X-RequestID': 'AA97-1' } });
    expect(response.body).toEqual({ verificationResponse: { verstat: 'TN-Validation-Passed' } });
    expect(response.headers).toMatchObject({ 'x-requestid': 'AA97-1', 'x-stirgate-action': 'annotate' });
    await web.callLog.flush();
    expect((await web.ask('/api/calls')).body.calls).toMatchObject([
      { trunk: 'http', callId: 'AA97-1', caller: CALLER, called: CALLED, attest: 'A', spc: '1234', result: 'queried' },
    ]);
    expect((await web.ask('/metrics')).body).toContain('stirgate_verdicts_total{status="verified"} 1\n');
  });

  test('gives each failure its code, although the rules let the call pass', async () => {
    const web = await startWeb(lab);
    const failure = (verstat, reasoncode, reasontext) => ({
      verstat,
      reasoncode,
      reasontext,
      reasondesc: expect.any(String),
    });
    const failed = 'TN-Validation-Failed';
    const other = { from: { tn: '12025550199' } };
    expect(await answer(web, atis(await lab.identity(), other))).toEqual(
      failure(failed, 438, 'Invalid Identity Header'),
    );
    expect(await answer(web, atis('garbage'))).toEqual(failure(failed, 438, 'Invalid Identity Header'));
    const old = await lab.identity({ at: Date.now() - 600_000 });
    expect(await answer(web, atis(old))).toEqual(failure(failed, 403, 'Stale Date'));
    const lost = await lab.identity({ url: lab.repository.url('missing.pem') });
    expect(await answer(web, atis(lost))).toEqual(failure('No-TN-Validation', 436, 'Bad Identity Info'));
  });

  test('judges freshness by our clock, whatever time the request names', async () => {
    const at = Date.now() - 600_000;
    const body = atis(await lab.identity({ at }), { time: Math.floor(at / 1000) });
    expect(await answer(await startWeb(lab), body)).toMatchObject({ reasoncode: 403 });
  });

  test('takes time as the Date that a compact PASSporT signs', async () => {
    const web = await startWeb(lab);
    const time = now() - 5;
    const identity = await lab.identity({ ppt: 'base', compact: true, at: time * 1000 });
    expect(await answer(web, atis(identity, { time }))).not.toHaveProperty('reasoncode');
    expect(await answer(web, atis(identity, { time: time + 1 }))).toMatchObject({ reasoncode: 438 });
  });

  test('tells attestation B from A, unless annotate.levels is off', async () => {
    const body = atis(await lab.identity({ attest: 'B' }));
    expect(await answer(await startWeb(lab), body)).toEqual({ verstat: 'TN-Validation-Passed-B' });
    const files = { 'policies/default.yaml': 'annotate: { levels: false }' };
    expect(await answer(await startWeb(lab, { files }), body)).toEqual({ verstat: 'TN-Validation-Passed' });
  });

  test('answers a heartbeat without logging a call', async () => {
    const web = await startWeb(lab);
    for (const body of [{ verificationRequest: {} }, atis(undefined), atis(''), atis(null)]) {
      const response = await web.ask(PATH, { body });
      expect(response).toMatchObject({
        status: 200,
        headers: { 'x-requestid': expect.stringMatching(/^[\da-f-]{36}$/) },
      });
      expect(response.body).toEqual({ verificationResponse: { verstat: 'No-TN-Validation' } });
    }
    await web.callLog.flush();
    expect((await web.ask('/api/calls')).body).toEqual({ calls: [] });
  });
});

describe('the 3GPP shape', () => {
  test('returns the claims of a valid PASSporT, for numbers and for URIs', async () => {
    const web = await startWeb(lab);
    const uris = { from: { uri: `sip:${CALLER}@carrier.example.net;user=phone` }, to: { uri: `tel:${CALLED}` } };
    for (const fields of [{}, uris]) {
      const validClaims = expect.objectContaining({ attest: 'A', orig: { tn: '12025550100' } });
      expect(await answer(web, ms(await lab.identity(), fields))).toEqual({
        verstatValue: 'TN-Validation-Passed',
        verifyResults: [{ verifyResult: { ppt: 'shaken', status: 'pass', validClaims } }],
      });
    }
  });

  test('gives a failed header a numeric code, its token and no claims', async () => {
    const body = ms(await lab.identity({ from: '+12025550199' }));
    const verifyResult = {
      ppt: 'shaken',
      status: 'fail',
      reasonCode: 438,
      reasonText: 'Invalid Identity Header',
      passport: body.verificationRequest.identityHeader.split(';')[0],
    };
    expect(await answer(await startWeb(lab), body)).toEqual({
      verstatValue: 'TN-Validation-Failed',
      verifyResults: [{ verifyResult: { ...verifyResult, reasonDescription: expect.stringContaining('12025550199') } }],
    });
  });

  test('follows a forwarded call to dest', async () => {
    const web = await startWeb(lab);
    const request = await lab.sign(invite());
    request.uri = 'sip:+12025550177@pbx.example.com';
    const [shaken, div] = (await lab.sign(request, { ppt: 'div' })).all('identity');
    const forwarded = (tn) => answer(web, ms(shaken, { identityHeaders: [div], dest: { tn } }));
    expect(await forwarded('12025550177')).toMatchObject({
      verstatValue: 'TN-Validation-Passed',
      divResult: [{ div: { tn: '12025550123' }, verstatValue: 'TN-Validation-Passed' }],
      verifyResults: [
        { verifyResult: { ppt: 'shaken', status: 'pass' } },
        { verifyResult: { ppt: 'div', status: 'pass' } },
      ],
    });
    expect((await forwarded('12025550188')).divResult).toMatchObject([{ verstatValue: 'TN-Validation-Failed' }]);
  });
});

describe('what SBCs really send', () => {
  const PASSED = { verstat: 'TN-Validation-Passed' };

  test('a token with media keys passes, though the same token fails in an INVITE without them', async () => {
    const web = await startWeb(lab);
    const offer = invite().add('Content-Type', 'application/sdp');
    offer.body = 'v=0\r\na=fingerprint:sha-256 4A:AD\r\n';
    const identity = (await lab.sign(offer)).get('identity');
    expect(await answer(web, ms(identity))).toMatchObject({
      verstatValue: 'TN-Validation-Passed',
      verifyResults: [{ verifyResult: { validClaims: { mky: [{ dig: '4AAD' }] } } }],
    });
    const { verdict } = await web.screening.screen.screen(invite().add('Identity', identity), 'carrier');
    expect(verdict.reason).toBe('mky-mismatch');
  });

  test.each([
    { from: { tn: '12025550100', uri: null } },
    { from: { tn: null, uri: `tel:${CALLER}` } },
    { to: { tn: ['12025550123'], uri: '' }, dest: { tn: null, uri: [] }, protectedHeaders: null },
  ])('an empty field is an absent one: %j', async (fields) => {
    expect(await answer(await startWeb(lab), atis(await lab.identity(), fields))).toEqual(PASSED);
  });

  test.each([
    ['DE', '12025550100', '+12025550100'],
    ['BR', '51987654321', '+51987654321'],
    ['DE', '030901820', '+4930901820'],
    ['US', '2025550100', '+12025550100'],
  ])('in %s, the tn %s is %s', async (country, tn, caller) => {
    const web = await startWeb(lab, { keys: { country } });
    expect(await answer(web, atis(await lab.identity({ from: caller }), { from: { tn } }))).toEqual(PASSED);
    expect(web.lines.at(-1)).toMatchObject({ message: 'verification', caller });
  });

  test('each failed header is returned with its own token', async () => {
    const sent = [
      await lab.identity(),
      await lab.identity({ at: Date.now() - 600_000 }),
      await lab.identity({ from: CALLED }),
    ];
    const { verifyResults } = await answer(await startWeb(lab), ms(sent[0], { identityHeaders: sent.slice(1) }));
    const tokens = sent.slice(1).map((value) => value.split(';')[0]);
    expect(verifyResults.map(({ verifyResult }) => verifyResult.passport)).toEqual([undefined, ...tokens]);
  });

  test.each([
    ['ets.4', ['Resource-Priority: ets.4', 'Priority: urgent'], 'RPH-Validation-Passed'],
    ['ets.4', undefined, 'RPH-Validation-Passed'],
    ['ets.4', ['Resource-Priority: ets.0'], 'RPH-Validation-Failed'],
    ['ets.4', 'resource-priority:ets.0', 'RPH-Validation-Failed'],
    ['ets.4', ['ets.0'], 'RPH-Validation-Failed'],
    ['ets.4', ['Resource-Priority: ets.4', 'Resource-Priority: wps.0'], 'RPH-Validation-Failed'],
    [undefined, ['Resource-Priority: ets.0'], 'No-RPH-Validation'],
    [undefined, [`P-Asserted-Identity: <tel:${CALLED}>`], undefined],
  ])('priority %s, signed, beside the headers %j is %s', async (signed, protectedHeaders, expected) => {
    const rph = signed && (await lab.sign(invite().add('Resource-Priority', signed), { ppt: 'rph' })).all('identity');
    const body = ms(await lab.identity(), { identityHeaders: rph, protectedHeaders });
    const { verstatValue, verstatPriority } = await answer(await startWeb(lab), body);
    expect([verstatValue, verstatPriority]).toEqual(['TN-Validation-Passed', expected]);
  });
});

describe('the answer, the log line and the call log', () => {
  async function shown(web, body) {
    const response = await answer(web, body);
    await web.callLog.flush();
    const [listed] = (await web.ask('/api/calls')).body.calls;
    const { facts } = (await web.ask(`/api/calls/${listed.id}`)).body.call;
    return { response, line: web.lines.findLast(({ message }) => message === 'verification'), listed, facts };
  }

  test('say that a call was retargeted', async () => {
    const body = ms(await lab.identity(), { dest: { tn: '12025550177' } });
    const said = { retargeted: true };
    expect(await shown(await startWeb(lab), body)).toMatchObject({ response: said, line: said, facts: said });
  });

  test("say that a verdict is the carrier's, where it is believed", async () => {
    const identity = await lab.identity({ url: lab.repository.url('missing.pem') });
    const body = atis(identity, { from: { uri: `tel:${CALLER};verstat=TN-Validation-Passed-B` } });
    const keys = {
      listen: 'udp://127.0.0.1:0',
      pbx: { targets: ['udp://127.0.0.1:9'] },
      trunks: { sbc: { sources: ['127.0.0.1/32'], 'carrier-verdict': 'From' } },
    };
    const said = { status: 'verified', attest: 'B', scheme: 'carrier' };
    const believed = await shown(await startWeb(lab, { keys, http: { trunk: 'sbc' } }), body);
    expect(believed).toMatchObject({ line: said, listed: said });
    expect(believed.response).toEqual({ verstat: 'TN-Validation-Passed-B', scheme: 'carrier' });
    expect(await answer(await startWeb(lab, { keys }), body)).toMatchObject({ verstat: 'No-TN-Validation' });
  });
});

test('a requestId in the body is echoed, and makes a retry the same call', async () => {
  const rules = 'rules: [{ name: copies, if: { replayed: true }, then: { action: reject, code: 607 } }]';
  const web = await startWeb(lab, { files: { 'policies/default.yaml': rules } });
  const identity = await lab.identity();
  const answers = [];
  for (const requestId of ['one', 'one', 'two']) answers.push(await answer(web, ms(identity, { requestId })));
  expect(answers.map(({ requestId, reasonCode }) => [requestId, reasonCode])).toEqual([
    ['one', undefined],
    ['one', undefined],
    ['two', 607],
  ]);
});

test('rules, lists and replay memory are those of SIP calls', async () => {
  const rules = `rules:
  - { name: copies, if: { replayed: true, trunk: sbc }, then: { action: reject, code: 607 } }`;
  const web = await startWeb(lab, { files: { 'policies/default.yaml': rules }, http: { trunk: 'sbc' } });
  const identity = await lab.identity();
  const passed = { verstat: 'TN-Validation-Passed' };
  expect(await answer(web, atis(identity), { 'x-requestid': 'one' })).toEqual(passed);
  expect(await answer(web, atis(identity), { 'x-requestid': 'one' })).toEqual(passed);
  expect(await answer(web, atis(identity))).toMatchObject({
    ...passed,
    reasoncode: 607,
    reasondesc: expect.stringContaining('copies'),
  });
  expect(await answer(web, ms(identity))).toMatchObject({ reasonCode: 607 });

  const overSip = await lab.sign(invite());
  await web.place(overSip);
  expect((await web.ask(PATH, { body: atis(overSip.get('identity')) })).headers['x-stirgate-action']).toBe('reject');
});

test('a bug in screening fails open, or closed if the settings say so, and is counted', async () => {
  const body = atis(await lab.identity());
  const outcomes = {
    'fail-open': { status: 200, body: { verificationResponse: { verstat: 'No-TN-Validation' } } },
    'fail-closed': { status: 500, body: { requestError: { policyException: { messageId: 'POL5000' } } } },
  };
  for (const [setting, outcome] of Object.entries(outcomes)) {
    const web = await startWeb(lab, { keys: { 'screening-errors': setting } });
    vi.spyOn(web.screening.trust, 'get').mockImplementation(() => Promise.reject(new Error('a planted bug')));
    expect(await web.ask(PATH, { body })).toMatchObject(outcome);
    expect(web.lines).toContainEqual(expect.objectContaining({ error: expect.stringContaining('a planted bug') }));
    expect((await web.ask('/metrics')).body).toContain('stirgate_screening_errors_total 1\n');
  }
});

test('bad requests get their cause, in the form that SBCs read', async () => {
  const web = await startWeb(lab);
  const cases = [
    ['{"verificationRequest":', 400, 'SVC4006', 'not valid JSON'],
    ['', 400, 'SVC4000', 'empty'],
    ['null', 400, 'SVC4005', 'expected object'],
    [{}, 400, 'SVC4001', 'verificationRequest: this is required'],
    [atis('x', { from: undefined }), 400, 'SVC4001', 'verificationRequest.from: this is required'],
    [atis('x', { to: { tn: [] } }), 400, 'SVC4005', 'verificationRequest.to: expected tn or uri'],
    [atis('x', { from: { tn: '1>;verstat=x' } }), 400, 'SVC4005', 'from.tn: expected a telephone number'],
    [atis('x', { time: Date.now() }), 400, 'SVC4005', 'not milliseconds'],
    [atis('x\r\nP-Asserted-Identity: <tel:+1>'), 400, 'SVC4005', 'no line breaks'],
    [ms('x', { protectedHeaders: ['Resource-Priority: a.0\r\nFrom: x'] }), 400, 'SVC4005', 'no line breaks'],
    [atis('x'.repeat(70_000)), 413, 'POL4413', 'limit of 64 KB'],
  ];
  for (const [body, status, messageId, cause] of cases) {
    const response = await web.ask(PATH, { body, headers: { 'x-requestid': 'r' } });
    expect(response).toMatchObject({ status, headers: { 'x-requestid': 'r' } });
    expect(Object.values(response.body.requestError)).toMatchObject([
      { messageId, text: expect.stringContaining(cause) },
    ]);
  }
  expect(await web.ask(PATH)).toMatchObject({ status: 405, headers: { allow: 'POST' } });
});

test('no text of a body becomes a header or an address of its own', () => {
  const pieces = [
    '1',
    '+',
    'a',
    '@',
    ' ',
    '\r',
    '\n',
    '\r\n',
    '\r\n ',
    '\0',
    '\u010a',
    '\u010d',
    '>',
    '<',
    ',',
    '"',
    'X: y',
  ];
  const noise = fc.array(fc.constantFrom(...pieces), { maxLength: 3 }).map((parts) => parts.join(''));
  const from = fc.oneof(
    noise.map((text) => ({ tn: `1${text}` })),
    noise.map((text) => ({ uri: `sip:a${text}@example.com` })),
  );
  let accepted = 0;
  const property = fc.property(from, noise, (from, text) => {
    const asked = readVerificationRequest(atis(`a${text}b`, { from }), 'id');
    if (asked.type !== 'call') return;
    accepted++;
    const { message, fault } = parseMessage(Buffer.from(asked.invite.toWire(), 'latin1').toString('latin1'));
    expect(fault).toBeUndefined();
    expect(message.headers.map(({ key }) => key).join()).toBe('from,to,call-id,cseq,date,identity,content-length');
    expect(message.addresses('from')).toMatchObject([{ name: '', params: [] }]);
  });
  fc.assert(property, { seed: 6, numRuns: 2000 });
  expect(accepted).toBeGreaterThan(200);
});
