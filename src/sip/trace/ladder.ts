// How a message is drawn in a ladder: the caller on the left, stirgate in the middle, and the callee on the right.
// This file imports no code, since the console bundles it too.
import type { TracedMessage } from './traces.js';

export const pointsRight = ({ leg, sent }: TracedMessage) => sent === (leg === 'callee');

/** Such as `INVITE`, `180 Ringing` or `200 OK (BYE)`. */
export function captionOf({ text }: TracedMessage): string {
  const [, status, method = '?'] = /^\s*(?:SIP\/2\.0 (.{3,60})|(\S{1,20}))/.exec(text) ?? [];
  const answered = /^cseq[ \t]*:\s*\d+\s+(\w{1,20})/im.exec(text)?.[1] ?? 'INVITE';
  return status ? `${status.trim()}${answered === 'INVITE' ? '' : ` (${answered})`}` : method;
}
