// A call's spam score with its reasons, and the buttons that correct the filter.
import type { ComponentChildren } from 'preact';
import type { ReportAnswer, VerdictView } from '../../http/shared/api-types.js';
import { ask, mayChange } from '../client/api.js';
import { sentence } from '../text/format.js';
import { knownFor, scoreTone } from '../text/words.js';
import { Badge, Hint, Term } from './basics.js';
import { ChangeReport, useChange } from './changes.js';

export function ScoreCard({ call: { score, reasons }, children }: { call: VerdictView; children?: ComponentChildren }) {
  if (score === null) return null;
  return (
    <section class="card">
      <div class="heading">
        <h2>Spam score</h2>
        <Badge tone={scoreTone(score)}>{score} of 100</Badge>
      </div>
      <ul class="reasons">
        {reasons.map(({ name, weight, text }) => (
          <li key={name}>
            <b class={weight < 0 ? 'said good' : ''}>{weight < 0 ? `−${-weight}` : `+${weight}`}</b>
            <span>
              {sentence(text)} <Term>{name}</Term>
            </span>
          </li>
        ))}
      </ul>
      {children}
    </section>
  );
}

function said(as: ReportAnswer['as'], learned: ReportAnswer['learned']): string {
  if (!learned) return 'Noted. The number was withheld, so nothing is learned of it.';
  if (as === 'spam') return 'Reported as spam. Calls like it will score higher.';
  const others = knownFor(learned.vouching) && ' For its other calls, press Not spam on the page of one of them.';
  return `Marked as wanted. The number’s reports are cleared, and it is now known${knownFor(learned.vouching)}.${others}`;
}

interface ReportProps {
  about: { call: number } | { number: string };
  onReport(): void;
}

export function ReportButtons({ about, onReport }: ReportProps) {
  const { report: outcome, busy, run } = useChange();
  if (!mayChange) return null;

  async function report(as: ReportAnswer['as']) {
    const send = async () => ({
      changed: true,
      ...(await ask<ReportAnswer>('api/reports', { body: { ...about, as } })),
    });
    if (await run(send, ({ learned }) => said(as, learned))) onReport();
  }

  return (
    <>
      <div class="buttons">
        <button type="button" class="danger" aria-disabled={busy} onClick={() => report('spam')}>
          Spam
        </button>
        <button type="button" aria-disabled={busy} onClick={() => report('wanted')}>
          Not spam
        </button>
        <Hint>This teaches the filter. It edits no list.</Hint>
      </div>
      <ChangeReport report={outcome} />
    </>
  );
}
