import { describe, expect } from 'vitest';
import { createLabPki } from '../../dist/lab/pki/pki.js';
import { calleeAnswers, callerCallsAndHangsUp, callerIsRefused } from './scenarios/plain-calls.js';
import { playThrough, sippAsPbx } from './support/call.js';
import { ORIGID, startSigning, strictRules } from './support/signing.js';
import { startSipp } from './support/sipp.js';
import { startStirgate } from './support/stirgate.js';
import { test } from './support/test.js';

describe('SIPp calls SIPp with PASSporTs signed by secsipidx', () => {
  test.for([
    ['udp', 'udp'],
    ['tcp', 'tcp'],
    ['udp', 'tcp'],
    ['tcp', 'udp'],
  ])('a verified call from %s reaches a PBX on %s with its verdict', async ([outer, inner], { rig }) => {
    const signing = await startSigning(rig);
    const identity = await signing.identity();
    const { carrier, pbx } = await playThrough(rig, callerCallsAndHangsUp({ headers: [identity] }), calleeAnswers(), {
      settings: { ...signing.settings, ...strictRules(rig) },
      carrier: { transport: outer },
      pbx: { transport: inner },
    });
    const [[sent], [invite]] = [carrier.sent('INVITE'), pbx.received('INVITE')];
    expect(invite.header('From')).toContain('@carrier.example;verstat=TN-Validation-Passed>');
    expect(invite.header('X-Stirgate-Verdict')).toBe('verified;attest=A;spc=1234');
    expect(invite.header('Attestation-Info')).toBe('A');
    expect(invite.header('Origination-Id')).toBe(ORIGID);
    expect(invite.header('Identity')).toBe(sent.header('Identity'));
    expect(invite.header('Call-ID')).not.toBe(sent.header('Call-ID'));
    expect(invite.body).toBe(sent.body);
    expect(carrier.received(200, 'INVITE')[0].body).toBe(pbx.sent(200, 'INVITE')[0].body);
  });

  test.for(['udp', 'tcp'])('each of the five codes is seen on the wire over %s', async (transport, { rig }) => {
    const { settings, repository, identity } = await startSigning(rig);
    const stranger = (await createLabPki()).signer;
    const pbx = await startSipp(rig, { scenario: calleeAnswers(), transport });
    const gate = await startStirgate(rig, { pbx: sippAsPbx(pbx), ...settings, ...strictRules(rig) });
    const refusals = {
      '428 Use Identity Header': [],
      '436 Bad Identity Info': [await identity({ x5u: repository.url('/missing.pem') })],
      '437 Unsupported Credential': [
        await identity({ by: stranger, x5u: repository.publish('/x.pem', stranger.chain) }),
      ],
      '438 Invalid Identity Header': [await identity({ caller: '+12025550123' })],
      '403 Stale Date': [await identity({ age: 600 })],
    };
    for (const [status, headers] of Object.entries(refusals)) {
      const code = Number.parseInt(status, 10);
      const scenario = callerIsRefused(code, { headers });
      const carrier = await startSipp(rig, { name: `caller-${code}`, scenario, target: gate[transport], transport });
      await carrier.finished();
      expect(carrier.received(code)[0].startLine).toBe(`SIP/2.0 ${status}`);
    }
    expect(pbx.received()).toEqual([]);
    await gate.noCallStanding();
  });

  test('a forged call that continues loses the verdict it claimed, and its signer is told', async ({ rig }) => {
    const signing = await startSigning(rig);
    const claims = ['X-Stirgate-Verdict: verified;attest=A', 'Attestation-Info: A'];
    const headers = [await signing.identity({ caller: '+12025550123' }), ...claims];
    const { carrier, pbx } = await playThrough(rig, callerCallsAndHangsUp({ headers }), calleeAnswers(), signing);
    const [invite] = pbx.received('INVITE');
    expect(invite.headers('X-Stirgate-Verdict')).toEqual(['invalid;reason=orig-mismatch']);
    expect(invite.headers('Attestation-Info')).toEqual([]);
    expect(invite.header('From')).toContain(';verstat=TN-Validation-Failed');
    expect(carrier.received().flatMap((response) => response.headers('Reason'))[0]).toMatch(/^STIR ?;cause=438/);
  });
});
