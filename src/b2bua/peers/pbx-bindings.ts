// The registrations that the PBX makes through us. The carrier is given our address in place of the PBX's.
import { BoundedMap } from '../../base/bounded-map.js';
import type { Clock, Timer } from '../../base/clock.js';
import { type Address, formatAddress } from '../../sip/address.js';
import type { Dialog } from '../../sip/dialog.js';
import { type Header, header, type SipRequest, type SipResponse } from '../../sip/message.js';
import type { Hop, LocalAddress, SipNetwork } from '../../sip/network.js';
import { copyString, formatParams } from '../../sip/syntax.js';
import { parseUri, type Uri } from '../../sip/uri.js';
import { ownContact } from '../headers/relay-headers.js';
import { grantedSeconds, startKeepAlive } from './registration.js';
import { HOP_PARAMS } from './routing.js';

const MOST_REMEMBERED = 1024;
/** RFC 3261 section 10.2.1.1. */
const USUAL_SECONDS = 3600;

/** What a PBX tells its trunks apart by, such as Asterisk's `line` and 3CX's `rinstance`. */
const marksOf = (uri: Uri | undefined) => formatParams((uri?.params ?? []).filter(([name]) => !HOP_PARAMS.test(name)));

/** The carrier calls these URIs, so the marks come back in its Request-URI. */
export function contactsToRegister(register: SipRequest, local: LocalAddress): Header[] {
  if (register.get('contact') === '*') return [header('Contact', '*')];
  return register.addresses('contact').map((theirs) => {
    const terms = formatParams(theirs.params.filter(([name]) => /^(expires|q)$/i.test(name)));
    const marks = marksOf(parseUri(theirs.uri));
    return header('Contact', ownContact(local, theirs).value.replace('>', () => `${marks}>`) + terms);
  });
}

/** The PBX looks for its own Contact among the bindings, to learn how long it holds. */
export function bindingsForPbx(register: SipRequest, response: SipResponse, local: LocalAddress): Header[] {
  const theirsFor = (binding: Address) => {
    const bound = parseUri(binding.uri);
    const fitting = register.addresses('contact').filter(({ uri }) => parseUri(uri)?.user === bound?.user);
    const marks = marksOf(bound);
    // Under other marks it is an older binding, unless the registrar has dropped them.
    const found = fitting.find(({ uri }) => marks.includes(marksOf(parseUri(uri)))) ?? (marks ? undefined : fitting[0]);
    return bound?.host === local.host ? found : undefined;
  };
  return response
    .addresses('contact')
    .map((binding) => header('Contact', formatAddress({ ...binding, uri: theirsFor(binding)?.uri ?? binding.uri })));
}

export class PbxBindings {
  private readonly numberings = new BoundedMap<string, Pick<Dialog, 'localSequence'>>(MOST_REMEMBERED);
  private readonly upkeep = new Map<string, Timer>();

  constructor(
    private readonly clock: Clock,
    private readonly network: SipNetwork,
  ) {}

  /** A challenge that we answer uses up a CSeq, and a registrar refuses one that does not rise (section 10.3). */
  numberingFor({ callId, sequence }: SipRequest): Pick<Dialog, 'localSequence'> {
    const numbering = this.numberings.get(callId) ?? { localSequence: -1 };
    numbering.localSequence = Math.max(numbering.localSequence, sequence - 1);
    this.numberings.set(copyString(callId), numbering);
    return numbering;
  }

  /** The PBX's own keep-alives end with us, so we hold the way from the registrar open in its place. */
  granted(sent: SipRequest, response: SipResponse, hop: Hop): void {
    if (sent.get('contact') === undefined) return;
    const record = copyString(sent.to.uri);
    this.upkeep.get(record)?.cancel();
    this.upkeep.delete(record);
    const removed = sent.get('expires') === '0' || /;\s*expires=0\b/i.test(sent.get('contact') ?? '');
    if (removed || this.upkeep.size >= MOST_REMEMBERED) return;
    const lifetime = (grantedSeconds(sent, response) || USUAL_SECONDS) * 1000;
    this.upkeep.set(
      record,
      startKeepAlive(this.clock, this.network, hop, lifetime, () => this.upkeep.delete(record)),
    );
  }

  stop(): void {
    for (const timer of this.upkeep.values()) timer.cancel();
  }
}
