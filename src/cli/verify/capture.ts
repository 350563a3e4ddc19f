// The INVITEs of a capture that the service would screen, each one once.

import { createHash } from 'node:crypto';
import { BoundedMap } from '../../base/bounded-map.js';
import { type CapturedMessage, CaptureReader } from '../../capture/capture-reader.js';
import { SCHEMES } from '../../identity/verdict.js';
import { carriesIdentity } from '../../identity/verifying/verifier.js';
import { SipRequest } from '../../sip/message.js';
import { parseMessage, validateRequest } from '../../sip/parser.js';

const MAX_REMEMBERED = 100_000;

export type CapturedInvite = CapturedMessage & ({ request: SipRequest } | { fault: string });

export async function* invitesIn(
  chunks: AsyncIterable<Buffer>,
  warn: (warning: string) => void,
): AsyncGenerator<CapturedInvite> {
  const reader = new CaptureReader();
  const seen = new BoundedMap<string, true>(MAX_REMEMBERED);
  const isRepeat = ({ wire }: CapturedMessage) => {
    const key = createHash('sha256').update(wire, 'latin1').digest('base64');
    if (seen.has(key)) return true;
    seen.set(key, true);
    return false;
  };
  const select = (messages: CapturedMessage[]) =>
    messages.filter((message) => /^[\r\n]*INVITE /.test(message.wire) && !isRepeat(message)).flatMap(readInvite);

  for await (const chunk of chunks) yield* select(reader.push(chunk));
  yield* select(reader.finish());
  for (const warning of reader.warnings) warn(warning);
}

function readInvite(captured: CapturedMessage): CapturedInvite[] {
  const { message, fault } = parseMessage(captured.wire);
  if (fault || !(message instanceof SipRequest)) return [{ ...captured, fault: fault?.cause ?? 'Not a request' }];
  const invalid = validateRequest(message);
  if (invalid) return [{ ...captured, fault: invalid.cause }];
  // An unsigned re-INVITE is no new call.
  return message.toTag && !carriesIdentity(message, SCHEMES) ? [] : [{ ...captured, request: message }];
}
