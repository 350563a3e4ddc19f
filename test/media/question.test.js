import { expect, test } from 'vitest';
import { silence } from '../../src/media/audio/sound.js';
import { Question } from '../../src/media/question.js';
import { Player } from '../../src/media/rtp/player.js';
import { FakeClock } from '../support/fake-clock.js';

/** Asks for 5 with a prompt of two seconds. `presses` are [time, key]. Gives [answer, its time, prompts begun]. */
async function ask(presses, tries = 2) {
  const clock = new FakeClock();
  const player = new Player(clock, { law: 'PCMU', payloadType: 0, packetTime: 20 }, () => {});
  const prompt = silence(2020);
  let prompts = 0;
  const speaker = {
    play(sound, done) {
      if (sound === prompt) prompts++;
      player.play(sound, done);
    },
  };
  const answers = [];
  const question = new Question(clock, speaker, { digit: '5', prompt, tries, wait: 5000 }, (answer) =>
    answers.push([answer, Math.floor(clock.monotonic() / 100) * 100, prompts]),
  );
  player.start();
  for (const [time, key] of presses) clock.after(time, () => question.hear(key));
  await clock.advance(25_000);
  expect(answers).toHaveLength(1);
  return answers[0];
}
const run = (keys, start, gap) => [...keys].map((key, place) => [start + place * gap, key]);

test.each([
  ['the key after the prompt passes', [[3000, '5']], ['passed', 3800, 1]],
  ['a key during the prompt counts', [[100, '5']], ['passed', 900, 1]],
  ['a key at the last moment counts', [[13_900, '5']], ['passed', 14_700, 2]],
  ['the right key many times passes, and no later', run('5555', 1000, 200), ['passed', 1800, 1]],
  ['a wrong key brings the question again', run('45', 1000, 3000), ['passed', 4800, 2]],
  ['a wrong key that is heard three ways costs one try', run('4445', 1000, 300), ['passed', 2700, 2]],
  ['silence fails after both tries', [], ['no-key', 14_000, 2]],
  ['two wrong keys fail at once', run('12', 1000, 1000), ['wrong-key', 2000, 2]],
  ['a wrong key and then silence fail', [[1000, '1']], ['wrong-key', 8000, 2]],
  ['the right key with another behind it does not pass', run('56', 1000, 500), ['wrong-key', 8500, 2]],
  ['a fax is put through', [[700, 'fax']], ['fax', 700, 1]],
])('%s', async (_, presses, expected) => expect(await ask(presses)).toEqual(expected));

test('running through the keypad never passes, wherever it starts', async () => {
  for (let start = 0; start < 10; start++) {
    const keys = '01234567890123456789'.slice(start, start + 10);
    expect((await ask(run(keys, 500, 300), 3))[0], keys).toBe('wrong-key');
  }
});
