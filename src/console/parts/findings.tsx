import type { Finding } from '../../base/findings.js';
import type { FindingsAnswer, Tone } from '../../http/shared/api-types.js';
import { useAnswer } from '../client/api.js';
import { visible } from '../text/format.js';
import { MarkedItem, Problem, Term } from './basics.js';

const LEVELS: Record<Finding['level'], { tone: Tone; label: string }> = {
  error: { tone: 'bad', label: 'Error' },
  warning: { tone: 'warn', label: 'Warning' },
  note: { tone: 'plain', label: 'Note' },
};

/** What is wrong and how to mend it. A healthy site shows nothing here. */
export function Findings() {
  const { answer, problem } = useAnswer<FindingsAnswer>('api/findings', 5000);
  const findings = answer?.findings ?? [];
  if (!findings[0]) return <Problem>{problem}</Problem>;
  const items = findings.map(({ id, level, text, fix }) => (
    <MarkedItem
      {...LEVELS[level]}
      title={
        <>
          {visible(text)} <Term>{id}</Term>
        </>
      }
    >
      {visible(fix)}
    </MarkedItem>
  ));
  const worst = findings[0].level;
  return (
    <section class={`card findings ${LEVELS[worst].tone}`}>
      <h2>{{ error: 'Calls are being lost', warning: 'Needs a look', note: 'Worth knowing' }[worst]}</h2>
      <ul class="items">{items}</ul>
    </section>
  );
}
