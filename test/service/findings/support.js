import { expect } from 'vitest';
import { FakeClock } from '../../support/fake-clock.js';
import { office } from '../../support/office.js';

/** An office whose settings lack nothing, on a clock that stands at the real time until it is moved. */
export async function watched({ trunk, pbx, ...settings } = {}) {
  const clock = new FakeClock(Date.now());
  const site = await office({
    clock,
    rules: 'mode: enforce',
    trunk: { numbers: ['+120255501*'], ...trunk },
    pbx: { 'probe-every': '0s', ...pbx },
    ...settings,
  });
  const finding = (id) => site.service.findings().find((each) => each.id === id);
  async function calls(count, options = () => ({}), answer = 486) {
    for (let index = 0; index < count; index++) await site.call(options(index), answer);
  }
  function expectFinding(id, level, text, fix) {
    expect(finding(id)).toEqual({ id, level, text: expect.stringContaining(text), fix: expect.stringContaining(fix) });
  }
  return { ...site, clock, finding, calls, expectFinding };
}
