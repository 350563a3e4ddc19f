// A call's SIP, and what a carrier needs to trace it back.
import { useState } from 'preact/hooks';
import type { Trace, TracedMessage } from '../../http/shared/api-types.js';
import { captionOf, pointsRight } from '../../sip/trace/ladder.js';
import { query, send, useAnswer, useRefresh } from '../client/api.js';
import { counted, visible } from '../text/format.js';
import { Card, Hint, Problem } from './basics.js';
import { Download } from './download.js';

const farEnd = ({ sent, from, to }: TracedMessage) => (sent ? to : from);

export function LadderCard({ id, outbound }: { id: number; outbound?: boolean }) {
  const [open, setOpen] = useState(outbound);
  return (
    <Card title="SIP messages">
      <details open={open} onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
        <summary>Show the ladder</summary>
        {open && <Ladder id={id} ends={outbound ? ['Phone system', 'Carrier'] : ['Carrier', 'Phone system']} />}
      </details>
    </Card>
  );
}

function Ladder({ id, ends: [caller, callee] }: { id: number; ends: [string, string] }) {
  const { answer, problem } = useAnswer<Trace>(`api/calls/${id}/trace`, 3000);
  if (!answer) return <Hint>{problem}</Hint>;
  const { messages, omitted } = answer;
  const addressOf = (leg: TracedMessage['leg']) =>
    [...new Set(messages.filter((each) => each.leg === leg).map(farEnd))].join(', ');
  return (
    <div class="stack">
      <div class="ladder">
        <div class="ladder-ends">
          <p>
            <b>{caller}</b> <span class="sub">{addressOf('caller')}</span>
          </p>
          <b>stirgate</b>
          <p>
            <b>{callee}</b> <span class="sub">{addressOf('callee') || 'Not called'}</span>
          </p>
        </div>
        {messages.map((message) => (
          <Rung message={message} start={messages[0]?.at ?? 0} />
        ))}
      </div>
      <Hint>
        Open a message to read it. Passwords, audio keys and pressed keys are masked with x.
        {omitted > 0 && ` Left out from the middle of the call: ${counted(omitted, 'message')}.`}
      </Hint>
      <Download path={`api/calls/${id}/trace.pcap`} name={`call-${id}.pcap`}>
        Save for Wireshark
      </Download>
    </div>
  );
}

function Rung({ message, start }: { message: TracedMessage; start: number }) {
  const { at, from, to, transport, leg, text } = message;
  const caption = visible(captionOf(message));
  return (
    <details>
      <summary>
        <span
          class={`arrow ${leg} ${pointsRight(message) ? 'right' : 'left'} ${/^[4-6]\d\d /.test(caption) ? 'bad' : ''}`}
        >
          {caption} <span class="sub">{((at - start) / 1000).toFixed(2)} s</span>
        </span>
      </summary>
      <pre>
        {from} to {to} over {transport.toUpperCase()}
        {'\n\n'}
        {visible(text.replaceAll('\r\n', '\n').trimEnd())}
      </pre>
    </details>
  );
}

export function TracebackCard({ id }: { id: number }) {
  const path = `api/calls.txt${query({ after: id - 1, before: id + 1 })}`;
  const [text, setText] = useState<string>();
  const problem = useRefresh(path, async (signal) => setText(await (await send(path, { signal })).text()));
  return (
    <Card title="For a traceback">
      <Hint>With this, your carrier can trace the call back to where it began.</Hint>
      <Problem>{problem}</Problem>
      <details>
        <summary>Show the evidence</summary>
        <pre>{text}</pre>
      </details>
      <Download path={path} name={`call-${id}.txt`}>
        Save as text
      </Download>
    </Card>
  );
}
