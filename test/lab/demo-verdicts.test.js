import { expect, test } from 'vitest';
import { callForEachVerdict, formatVerdictRows } from '../../src/lab/demo/verdicts.js';
import { SipRequest } from '../../src/sip/message.js';

const wrongOnes = (rows) => rows.filter(({ ok }) => !ok).length;

test('the demo notices a service that vouches for every call', async () => {
  const invite = new SipRequest('INVITE', 'sip:100@pbx.example')
    .add('From', '<sip:+12025550100@carrier.example;verstat=TN-Validation-Passed>')
    .add('X-Stirgate-Verdict', 'verified;attest=A');
  const rows = await callForEachVerdict({ call: async () => ({ caller: { code: 200, phrase: 'OK' }, invite }) });
  expect(wrongOnes(rows)).toBe(10);
  expect(formatVerdictRows(rows)).toMatch(/^WRONG +spoofed number .*4 of 14 calls had the expected result/ms);
});

test('the demo notices a rejected call that still reaches the PBX', async () => {
  const answering = (invite) => ({ call: async () => ({ caller: { code: 428, phrase: '' }, invite }) });
  expect(wrongOnes(await callForEachVerdict(answering(undefined)))).toBe(13);
  expect(wrongOnes(await callForEachVerdict(answering(new SipRequest('INVITE', 'sip:100@pbx.example'))))).toBe(14);
});
