import type { Finding } from '../../http/shared/api-types.js';

export type { Finding };

/** `about` tells apart the findings of one id, such as those of two trunks. It outlasts a change of their text. */
export interface Found extends Finding {
  about?: string;
}

const WORST_FIRST = ['error', 'warning', 'note'];

export function worstFirst<Each extends Finding>(findings: Iterable<Each>): Each[] {
  return [...findings].sort((a, b) => WORST_FIRST.indexOf(a.level) - WORST_FIRST.indexOf(b.level));
}

export const published = ({ id, level, text, fix }: Found): Finding => ({ id, level, text, fix });

export const inTrunk = (trunk: string, line: string) =>
  `In stirgate.yaml, under trunks.${trunk}, write ${line} and restart stirgate.`;
