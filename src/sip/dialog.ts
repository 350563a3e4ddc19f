import { parseAddress } from './address.js';
import { type Header, type SipMessage, SipRequest, type SipResponse } from './message.js';
import { copyString, paramValue } from './syntax.js';
import { parseUri } from './uri.js';

/** RFC 3261 section 12, as plain data. It may stand for hours, so it copies what it takes from the peer's messages. */
export interface Dialog {
  callId: string;
  localTag: string;
  remoteTag: string;
  /** The From and To values of our requests, with their tags. */
  local: string;
  remote: string;
  localSequence: number;
  /** -1 until the peer has sent a request. */
  remoteSequence: number;
  remoteTarget: string;
  routeSet: string[];
}

export function dialogAsServer(invite: SipRequest, localTag: string): Dialog {
  return {
    callId: copyString(invite.callId),
    localTag,
    remoteTag: copyString(invite.fromTag),
    local: copyString(`${invite.get('to')};tag=${localTag}`),
    remote: copyString(invite.get('from') ?? ''),
    localSequence: 0,
    remoteSequence: invite.sequence,
    // RFC 2543 let an INVITE go without a Contact.
    remoteTarget: contactUri(invite) ?? copyString(invite.from.uri),
    routeSet: invite.list('record-route').map(copyString),
  };
}

/** Our own side is read from the request where that is at hand, as some peers do not echo it faithfully. */
export function dialogAsClient(response: SipResponse, request: SipMessage = response): Dialog {
  return {
    callId: request.callId,
    localTag: request.fromTag,
    remoteTag: copyString(response.toTag),
    local: copyString(request.get('from') ?? ''),
    remote: copyString(response.get('to') ?? ''),
    localSequence: response.sequence,
    remoteSequence: -1,
    remoteTarget: contactUri(response) ?? copyString(response.to.uri),
    routeSet: routeSetAsClient(response),
  };
}

export function routeSetAsClient(response: SipResponse): string[] {
  return response.list('record-route').map(copyString).reverse();
}

/** A Request-URI may hold no headers (section 19.1.1). */
export function contactUri(message: SipMessage): string | undefined {
  const uri = message.contact?.uri;
  if (uri === undefined) return undefined;
  const headers = uri.includes('?') ? parseUri(uri)?.headers : undefined;
  return copyString(headers === undefined ? uri : uri.slice(0, -headers.length - 1));
}

/** Section 12.2.1.1. Only an ACK names its `sequence`. */
export function dialogRequest(dialog: Dialog, method: string, sequence = ++dialog.localSequence): SipRequest {
  const headers: Header[] = [
    { name: 'From', key: 'from', value: dialog.local },
    { name: 'To', key: 'to', value: dialog.remote },
    { name: 'Call-ID', key: 'call-id', value: dialog.callId },
    { name: 'CSeq', key: 'cseq', value: `${sequence} ${method}` },
  ];
  if (dialog.routeSet.length === 0) return new SipRequest(method, dialog.remoteTarget, headers);
  const first = nextHopUri(dialog);
  const loose = paramValue(parseUri(first)?.params ?? [], 'lr') !== undefined;
  const routes = loose ? dialog.routeSet : [...dialog.routeSet.slice(1), `<${dialog.remoteTarget}>`];
  for (const value of routes) headers.push({ name: 'Route', key: 'route', value });
  return new SipRequest(method, loose ? dialog.remoteTarget : first, headers);
}

export function nextHopUri(dialog: Dialog): string {
  const route = dialog.routeSet[0];
  return (route === undefined ? undefined : parseAddress(route)?.uri) ?? dialog.remoteTarget;
}
