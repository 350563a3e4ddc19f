import type { ComponentChildren } from 'preact';
import { count } from '../text/format.js';

interface RankingProps {
  rows: { name: ComponentChildren; detail?: string; calls: number; href: string }[];
  /** What a full bar stands for, if not the longest row. */
  whole?: number;
  /** What stands in the place of an empty ranking. */
  children?: ComponentChildren;
}

/** Links with bars. */
export function Ranking({ rows, whole, children }: RankingProps) {
  const most = Math.max(whole ?? 1, 1, ...rows.map(({ calls }) => calls));
  return (
    <div class="ranks">
      {rows.length === 0 && children}
      {rows.map(({ name, detail, calls, href }) => (
        <a key={href} href={href}>
          <span>
            {name} {detail && <bdi class="sub">{detail}</bdi>}
          </span>
          <span class="bar">
            <span style={{ width: `${Math.ceil((100 * calls) / most)}%` }} />
          </span>
          <b>{count(calls)}</b>
        </a>
      ))}
    </div>
  );
}
