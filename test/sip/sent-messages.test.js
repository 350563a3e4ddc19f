import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SentMessages } from '../../src/sip/sent-messages.js';
import { FakeClock } from '../support/fake-clock.js';

const LIFETIME = 1000;

test('it gives what a Map with expiry would, whatever the sizes', async () => {
  const step = fc.record({
    key: fc.constantFrom('a', 'ab', 'a b', '\xff', 'c'.repeat(70_000)),
    tag: fc.constantFrom('', 'tag'),
    repeats: fc.constantFrom(0, 1, 100, 30_000, 100_000),
    pause: fc.constantFrom(0, 1, 499, 999, 1000),
  });
  const agrees = async (steps) => {
    const clock = new FakeClock();
    const sent = new SentMessages(clock, LIFETIME);
    const added = [];
    for (const [port, { key, tag, repeats, pause }] of steps.entries()) {
      const message = { hop: { port }, wire: `\r\n\xe9${port}`.repeat(repeats), tag };
      sent.add(key, message.hop, message.wire, tag);
      added.push({ key, message, until: clock.monotonic() + LIFETIME });
      await clock.advance(pause);
      const live = added.filter(({ until }) => until > clock.monotonic());
      expect(sent.size).toBe(live.length);
      for (const { key } of added) expect(sent.find(key)).toEqual(live.findLast((it) => it.key === key)?.message);
    }
  };
  await fc.assert(fc.asyncProperty(fc.array(step, { maxLength: 15 }), agrees), { seed: 1, numRuns: 60 });
});

test('with more keys than buckets, each is found until it expires, and no other is', async () => {
  const clock = new FakeClock();
  const sent = new SentMessages(clock, LIFETIME);
  const keys = Array.from({ length: 200_000 }, (_, index) => `branch-${index}`);
  for (const half of [keys.slice(0, 100_000), keys.slice(100_000)]) {
    for (const key of half) sent.add(key, {}, `answer to ${key}`);
    await clock.advance(LIFETIME / 2);
  }
  const wrong = keys.filter(
    (key, index) => sent.find(key)?.wire !== (index < 100_000 ? undefined : `answer to ${key}`),
  );
  expect([wrong, sent.size]).toEqual([[], 100_000]);
});
