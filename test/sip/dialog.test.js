import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, test } from 'vitest';
import { dialogAsClient, dialogAsServer } from '../../src/sip/dialog.js';
import { parseMessage } from '../../src/sip/parser.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');
const DIALOGS = 500;
const BODY_BYTES = 50_000;

function message(startLine, serial, to) {
  const lines = [
    startLine,
    `From: <sip:+12025550100@carrier.example>;tag=a-long-tag-of-the-caller-${serial}`,
    `To: <sip:+13125550100@pbx.example>${to}`,
    `Call-ID: ${serial}@a-host-of-the.carrier.example`,
    'CSeq: 1 INVITE',
    'Contact: <sip:peer@192.0.2.1:5060>',
    'Record-Route: <sip:proxy.carrier.example;lr>',
  ];
  return parseMessage([...lines, '', 'x'.repeat(BODY_BYTES)].join('\r\n')).message;
}

const invite = (serial) => message('INVITE sip:+13125550100@pbx.example SIP/2.0', serial, '');
const answer = (serial) => message('SIP/2.0 200 OK', serial, ';tag=a-long-tag-of-the-callee');
const ownInvite = invite(0);

function heapInUse() {
  collectGarbage();
  return process.memoryUsage().heapUsed;
}

test.each([
  ['server', (serial) => dialogAsServer(invite(serial), 'ours')],
  ['client', (serial) => dialogAsClient(answer(serial), ownInvite)],
])("a %s's dialog does not keep the peer's message alive", (_, open) => {
  const before = heapInUse();
  const dialogs = Array.from({ length: DIALOGS }, (_, serial) => open(serial));
  const bytesEach = (heapInUse() - before) / DIALOGS;
  expect(dialogs.at(-1).routeSet).toEqual(['<sip:proxy.carrier.example;lr>']);
  expect(bytesEach).toBeLessThan(BODY_BYTES / 10);
});
