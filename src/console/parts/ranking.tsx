import type { ComponentChildren } from 'preact';
import { count } from '../text/format.js';

export interface Rank {
  name: ComponentChildren;
  calls: number;
  href: string;
}

/** Links with bars. The children stand in the place of an empty ranking. */
export function Ranking({ rows, children }: { rows: Rank[]; children: ComponentChildren }) {
  const most = Math.max(...rows.map(({ calls }) => calls));
  return (
    <div class="ranks">
      {rows.length === 0 && children}
      {rows.map(({ name, calls, href }) => (
        <a key={href} href={href}>
          <span>{name}</span>
          <span class="bar">
            <span style={{ width: `${Math.round((100 * calls) / most)}%` }} />
          </span>
          <b>{count(calls)}</b>
        </a>
      ))}
    </div>
  );
}
