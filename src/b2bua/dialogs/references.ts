// Headers that name a dialog. Each leg has its own identifiers, so these change as they cross.

import { formatAddress, parseAddress } from '../../sip/address.js';
import type { SipRequest } from '../../sip/message.js';
import type { SipNetwork } from '../../sip/network.js';
import { formatParams, paramValue, parseParams, percentDecode, percentEncode, withoutParam } from '../../sip/syntax.js';
import { formatUri, parseUri } from '../../sip/uri.js';
import type { Peer } from '../peers/peer.js';
import { namesUs } from '../peers/routing.js';
import type { DialogTable } from './dialog-table.js';
import type { Leg } from './leg.js';

interface Translation {
  value: string;
  /** The other leg of the call that was named. */
  far: Leg;
}

/** The parameters that hold the tag of whoever gets the header, and the other tag. */
type TagNames = readonly [own: string, other: string];
/** RFC 3891 section 3. */
const REPLACES: TagNames = ['to-tag', 'from-tag'];
/** RFC 4538. A peer that names the tags from its own side is passed on that way round. */
const TARGET_DIALOG: TagNames[] = [
  ['local-tag', 'remote-tag'],
  ['remote-tag', 'local-tag'],
];

/** A peer can name only its own legs. */
function translate(
  dialogs: DialogTable,
  value: string,
  sender: Peer,
  [own, other] = REPLACES,
): Translation | undefined {
  const semicolon = value.indexOf(';');
  const params = parseParams(value.slice(semicolon + 1));
  const callId = value.slice(0, semicolon).trim();
  const found = dialogs.find(callId, paramValue(params, own) ?? '', paramValue(params, other) ?? '');
  const far = semicolon >= 0 && found?.leg.peer === sender ? found.owner.farLeg(found.leg) : undefined;
  if (!far) return undefined;
  const { dialog } = far;
  const rest = formatParams(withoutParam(withoutParam(params, own), other));
  return { far, value: `${dialog.callId};${own}=${dialog.remoteTag};${other}=${dialog.localTag}${rest}` };
}

export function translateTargetDialog(dialogs: DialogTable, request: SipRequest, sender: Peer): void {
  const value = request.get('target-dialog');
  if (value === undefined) return;
  const translation = TARGET_DIALOG.map((names) => translate(dialogs, value, sender, names)).find(Boolean);
  if (translation) request.set('Target-Dialog', translation.value);
}

export function namesEstablishedCall(dialogs: DialogTable, request: SipRequest, sender: Peer): boolean {
  const value = request.get('replaces') ?? request.get('join');
  return value !== undefined && translate(dialogs, value, sender) !== undefined;
}

/** Rewrites the dialogs that a new INVITE names, and returns the leg that it now replaces or joins. */
export function translateReplaces(dialogs: DialogTable, request: SipRequest, sender: Peer): Leg | undefined {
  translateTargetDialog(dialogs, request, sender);
  const field = request.headers.find(({ key }) => key === 'replaces' || key === 'join');
  const translation = field && translate(dialogs, field.value, sender);
  if (field && translation) request.set(field.name, translation.value);
  return translation?.far;
}

/** Rewrites the Replaces inside a Refer-To. */
export function translateReferTo(
  { dialogs, network }: { dialogs: DialogTable; network: SipNetwork },
  request: SipRequest,
  sender: Leg,
): void {
  const address = parseAddress(request.get('refer-to') ?? '');
  const uri = address && parseUri(address.uri);
  if (!address || !uri?.headers) return;
  let far: Leg | undefined;
  const headers = uri.headers.split('&').map((field) => {
    const value = /^replaces=(.*)$/i.exec(field)?.[1];
    const translation = value === undefined ? undefined : translate(dialogs, percentDecode(value), sender.peer);
    far ??= translation?.far;
    return translation ? `Replaces=${percentEncode(translation.value)}` : field;
  });
  if (!far) return;
  // The sender knows the other call's far end by our Contact, which does not know the translated dialog.
  const local = sender.peer.localAddress(network, sender.origin);
  // It names a dialog of ours, so a missing port was only left out.
  const ours = namesUs({ ...uri, port: uri.port ?? local.port }, [local]);
  const target = (ours && parseUri(far.dialog.remoteTarget)) || uri;
  request.set('Refer-To', formatAddress({ ...address, uri: formatUri({ ...target, headers: headers.join('&') }) }));
}

/** A REFER's CSeq on the leg that it came by and on the other. RFC 3515 section 2.4.6 makes it the event's id. */
export interface ReferCSeqs {
  by: 'caller' | 'callee';
  received: number;
  sent: number;
}

export function translateEventId(
  request: SipRequest,
  sender: ReferCSeqs['by'],
  referrals: readonly ReferCSeqs[],
): void {
  const event = request.get('event') ?? '';
  const id = Number(/^refer\b.*?;\s*id\s*=\s*(\d+)/i.exec(event)?.[1]);
  const translated =
    request.method === 'NOTIFY'
      ? referrals.find(({ by, sent }) => by !== sender && sent === id)?.received
      : referrals.find(({ by, received }) => by === sender && received === id)?.sent;
  if (translated !== undefined) request.set('Event', event.replace(/(;\s*id\s*=\s*)\d+/i, `$1${translated}`));
}
