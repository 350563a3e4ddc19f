// A call's SIP for the terminal: the ladder, and then each message.
import { printable } from '../../base/text.js';
import { captionOf, pointsRight } from '../../sip/trace/ladder.js';
import type { Trace, TracedMessage } from '../../sip/trace/traces.js';

const WIDTH = 32;

function rung(message: TracedMessage, start: number): string {
  const caption = ` ${printable(captionOf(message)).slice(0, WIDTH - 6)} `;
  const arrow = pointsRight(message) ? `${`--${caption}`.padEnd(WIDTH - 1, '-')}>` : `<-${caption}`.padEnd(WIDTH, '-');
  const halves = [arrow, ' '.repeat(WIDTH)];
  if (message.leg === 'callee') halves.reverse();
  return `${((message.at - start) / 1000).toFixed(3).padStart(9)}  |${halves.join('|')}|`;
}

function whole({ at, from, to, transport, text }: TracedMessage): string {
  const lines = text.trimEnd().split(/\r?\n/).map(printable);
  return `== ${new Date(at).toISOString()} ${from} to ${to} over ${transport}\n${lines.join('\n')}\n`;
}

export function describeTrace({ messages, omitted }: Trace): string {
  const ladder = [
    `  seconds  ${'caller'.padEnd(WIDTH - 3)}${'stirgate'.padEnd(WIDTH)}callee`,
    ...messages.map((message) => rung(message, messages[0]?.at ?? 0)),
    ...(omitted > 0 ? [`${omitted} messages from the middle of the call are left out.`] : []),
  ];
  return [`${ladder.join('\n')}\n`, ...messages.map(whole)].join('\n');
}
