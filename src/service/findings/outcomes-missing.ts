import type { Finding } from '../../base/findings.js';
import type { LineStats } from '../../reputation/lines.js';

const FEWEST_CALLS = 19.5;
const TOLD_LATELY = 7 * 86_400_000;

/** `site` is all our numbers together. Its counts fade, so twenty calls are a little less than twenty. */
export function outcomesMissing({ at, calls, unseen, toMachine, toldAt }: LineStats): Finding[] {
  if (calls < FEWEST_CALLS || unseen + toMachine <= calls / 2 || at - toldAt < TOLD_LATELY) return [];
  const why =
    unseen >= toMachine
      ? 'stirgate does not see how most calls end'
      : 'nearly every call is answered, as by a menu, and stirgate cannot tell which reached a person';
  return [
    {
      id: 'outcomes-missing',
      level: 'note',
      text: `The score can catch little spam here: ${why}.`,
      fix: 'Have the PBX say who answered: run "stirgate learn" on its call records each night, or have it post to /api/outcomes. docs/outcomes.md has both.',
    },
  ];
}
