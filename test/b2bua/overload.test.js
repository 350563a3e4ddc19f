// A turn of the event loop takes 10 ms here and starts four calls, so this stirgate carries 400 calls a second.
import { expect, test } from 'vitest';
import { answeredCall } from '../support/peer.js';
import { simulated } from './simulated.js';

const [FRIEND, SUPPLIER, CUSTOMER, DESK] = ['+13035550101', '+13035550102', '+13035550103', '+13125550177'];
const files = {
  'policies/friends.csv': [FRIEND, '+1720*', ...[...'0123456789'].map((last) => `+1303555020${last}`)].join('\n'),
  'policies/default.yaml': `rules:
  - { if: { caller-in: friends.csv, status: no-identity }, then: allow }
  - { if: { caller: "${SUPPLIER}" }, then: allow }
`,
};

/** Its PBX is busy, so 486 says that a call got through. */
async function flooded(settings) {
  const site = await simulated({ files, settings, turn: 10 });
  const { carrier, pbx, clock } = site;
  await answeredCall(pbx, carrier, pbx.invite({ called: CUSTOMER }));
  const finals = new Map();
  for (const peer of [carrier, pbx]) {
    const deliver = peer.deliver.bind(peer);
    peer.deliver = (wire, source) => {
      deliver(wire, source);
      const message = peer.inbox.pop();
      const call = finals.get(message?.callId);
      if (message?.method === 'INVITE') peer.reply(message, 486);
      if (!call || !(message.status >= 300) || message.sequenceMethod !== 'INVITE') return;
      call.answers.push(message);
      call.waited ??= clock.monotonic() - call.sentAt;
      peer.ackFailure(call.invite, message);
    };
  }
  let strangers = 0;
  function place(options = { caller: `+1415${2_000_000 + strangers++}` }, peer = carrier) {
    const call = { invite: peer.send(peer.invite(options)), sentAt: clock.monotonic(), answers: [] };
    finals.set(call.invite.callId, call);
    return call;
  }
  /** Does `each` every 10 ms, and gathers what it returns. */
  async function during(time, each) {
    const gathered = [];
    for (let step = 0; step < time / 10; step++) {
      gathered.push(...each(step));
      await clock.advance(10);
    }
    return gathered;
  }
  const some = (count, options) => Array.from({ length: count }, () => place(options));
  return { ...site, place, during, some };
}

const statusesOf = (calls) => calls.map(({ answers }) => answers[0]?.status);
const passed = (calls) => statusesOf(calls).filter((status) => status === 486).length;

test('a burst that can be worked off is only delayed', async () => {
  const { some, clock, gate } = await flooded();
  const calls = some(500);
  await clock.advance(1500);
  expect([passed(calls), gate.counts.shed]).toEqual([500, 0]);
});

test('under twice the load all with priority get through, strangers fill the rest, and it ends at once', async () => {
  const { place, some, during, clock, gate, pbx } = await flooded();
  place({ caller: DESK, called: '911' }, pbx);
  await during(2500, () => some(8));
  expect(gate.load.overloaded).toBe(true);

  const kinds = [
    () => place({ caller: FRIEND }),
    () => place({ caller: SUPPLIER }),
    () => place({ caller: CUSTOMER }),
    () => place({ caller: '+19115550000', called: DESK }),
    () => place({ called: '+16175550100' }, pbx),
    () => place({ caller: '+14155550100', called: '911' }),
  ];
  const first = [];
  await during(1500, () => some(8));
  const strangers = await during(1200, (step) => {
    if (step % 2 === 0) first.push(kinds[(step / 2) % kinds.length]());
    return some(8);
  });
  await clock.advance(400);
  expect(passed(first)).toBe(60);
  expect(Math.max(...first.map(({ waited }) => waited))).toBeLessThanOrEqual(20);
  // 480 calls fit into that time, and 40 of those with priority waited their turn.
  expect(passed(strangers)).toBeGreaterThan(0.95 * 440);
  expect(Math.max(...strangers.map(({ waited }) => waited))).toBeLessThan(300);

  const refused = strangers.filter(({ answers }) => answers[0].status === 503);
  expect(refused.length + passed(strangers)).toBe(strangers.length);
  expect(new Set(refused.map(({ waited, answers }) => `${waited} ${answers[0].get('retry-after')}`))).toEqual(
    new Set(['0 undefined']),
  );
  const later = some(20);
  await clock.advance(1000);
  expect([passed(later), gate.load.overloaded]).toEqual([20, false]);
});

let forged = 0;
test.each([
  ['a known number', () => FRIEND],
  ['ten known numbers', () => `+1303555020${forged++ % 10}`],
  ['any number of an allowed range', () => `+1720${2_000_000 + forged++}`],
])('a forger of %s starves neither strangers nor other known callers', async (_, shown) => {
  const { some, place, during, clock } = await flooded();
  const forge = () => Array.from({ length: 10 }, () => place({ caller: shown() }));
  await during(3500, forge);
  const others = await during(1000, (step) => {
    forge();
    return [...some(1), ...some(Number(step % 5 === 0), { caller: CUSTOMER })];
  });
  await clock.advance(1000);
  expect(passed(others)).toBe(120);
});

test('a refused call leaves no transaction, and its repeat is refused too', async () => {
  const { some, clock, gate, carrier } = await flooded();
  const last = some(2000).at(-1);
  await clock.advance(0);
  expect([last.answers[0].status, gate.layer.size < 100]).toEqual([503, true]);
  await clock.advance(4500);
  carrier.send(last.invite);
  await clock.advance(100);
  expect(last.answers.map(({ wire }) => wire)).toEqual(Array(2).fill(last.answers[0].wire));
});

test('a call that waits is rung once if it is repeated, and can be cancelled', async () => {
  const { some, clock, carrier, seen } = await flooded();
  const [repeated, cancelled] = some(100).slice(-2);
  carrier.send(repeated.invite);
  carrier.cancel(cancelled.invite);
  await clock.advance(1000);
  expect([statusesOf([repeated, cancelled]), seen.inbound.length]).toEqual([[486, 487], 100]);
});

test('at limits.calls, a tenth more are kept for calls with priority, and no number takes them all', async () => {
  const { carrier, pbx } = await simulated({ files, settings: { limits: { calls: '30' } } });
  const statusOf = async (caller) => (await carrier.final(carrier.send(carrier.invite({ caller })))).status;
  for (let call = 0; call < 30; call++) await answeredCall(carrier, pbx);
  expect(await statusOf('+14155550100')).toBe(503);
  const talks = async (caller) => (await answeredCall(carrier, pbx, carrier.invite({ caller }))).answer.status;
  expect([await talks(FRIEND), await talks(FRIEND), await statusOf(FRIEND)]).toEqual([200, 200, 503]);
  expect([await talks(SUPPLIER), await statusOf(SUPPLIER)]).toEqual([200, 503]);
});
