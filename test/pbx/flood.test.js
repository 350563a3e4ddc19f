// A flood that would hold all ten lines of a real Asterisk, with and without the manual's ready rules.
import { describe, expect } from 'vitest';
import { READY_RULES, withRule } from '../../src/console/text/ready-rules.js';
import { test } from '../interop/support/test.js';
import { LINES, openOffice } from './support/office.js';

const KNOWN = '+16175550100';
const FLOOD_RULES = ['Ask strangers during a surge', 'Keep lines free for known callers'].reduce(
  (text, name) => withRule(text, READY_RULES[name]).text,
  '',
);

describe.each(['beside', 'in front'])('%s', (place) => {
  async function flooded(rig, rules) {
    const office = await openOffice(rig, place, { rules });
    await office.gate.post('/api/reports', { number: KNOWN, as: 'wanted' });
    let strangers = 0;
    const call = (caller = `+1${3_032_000_000 + strangers++ * 7919}`) => office.call({ caller, called: LINES.main });
    /** They are answered, and stay on the line. */
    async function hold(count) {
      const held = [];
      while (held.length < count) {
        held.push(await call());
        await (await office.rings(office.phones[101])).answer();
        await held.at(-1).final();
      }
      return held;
    }
    const statusOf = async (caller) => (await (await call(caller)).final()).status;
    return { ...office, call, hold, statusOf };
  }

  test('without rules, ten strangers keep a known caller out', async ({ rig }) => {
    const { hold, statusOf } = await flooded(rig, '');
    await hold(10);
    expect(await statusOf(KNOWN)).toBe(503);
  });

  test('with the ready rules, every call of a known caller rings, and strangers are asked', async ({ rig }) => {
    const { hold, statusOf, call, rings, phones, logged } = await flooded(rig, FLOOD_RULES);
    const held = await hold(8);
    for (let round = 0; round < 10; round++) {
      const strangers = Promise.all(Array.from({ length: 6 }, () => statusOf()));
      const known = await call(KNOWN);
      const ringing = await rings(phones[101]);
      expect(ringing.invite.from.uri).toContain(KNOWN);
      ringing.refuse();
      await known.final();
      expect(await strangers).toEqual(Array(6).fill(486));
    }

    await held[0].hangUp();
    await logged('+13032000000', ({ duration }) => duration !== null);
    const person = await call('+13125550100');
    await person.final();
    await person.hears();
    await person.press('5');
    expect((await rings(phones[101])).invite.from.uri).toContain('+13125550100');
  });
});
