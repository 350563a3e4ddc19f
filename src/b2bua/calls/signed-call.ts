// An outbound call from its signing to the far end's word on that signature.
import { type Log, reportBug } from '../../base/log.js';
import type { OutboundSignature, OutboundSigner } from '../../identity/signing/outbound-signer.js';
import type { OutboundCall } from '../../screen/decision.js';
import type { SipRequest, SipResponse } from '../../sip/message.js';
import { fromWire, paramValue, parseParams, splitOutside, unquote } from '../../sip/syntax.js';
import { hasNationalNumbers, withoutPrefix } from '../headers/dialled-numbers.js';
import { keepsIdentityFrom } from '../headers/relay-headers.js';
import type { Trunk } from '../peers/peer.js';
import type { Forward } from './forward.js';
import type { CallSetup, DialHooks } from './setup.js';

interface SignedCall {
  context: { log: Log; options: { country: string | undefined } };
  signer: OutboundSigner;
  setup: CallSetup;
  trunk: Trunk;
  forward: Forward | undefined;
  summary: OutboundCall;
  hooks: DialHooks;
}

const warnedOfNationalNumbers = new WeakSet<Trunk>();

/** A call that cannot be signed goes unsigned. */
export async function dialSigned(call: SignedCall, unsigned: SipRequest, fullForm: boolean): Promise<void> {
  const { context, setup, trunk, forward, summary, hooks } = call;
  const plain = withoutPrefix(unsigned, trunk.options.dialPrefix);
  const signature = await sign(call, plain, fullForm).catch((error): OutboundSignature => {
    reportBug(context.log, 'signing', error);
    return { signed: false, reason: 'signing-error' };
  });
  if (!signature.signed) {
    summary.signing = signature.reason;
    return setup.dial(unsigned, trunk.destinations(), hooks);
  }
  summary.signing = signature.attest ?? (forward?.identities.length ? 'div' : 'signed');
  if (!warnedOfNationalNumbers.has(trunk) && hasNationalNumbers(plain, context.options.country)) {
    warnedOfNationalNumbers.add(trunk);
    const message =
      'a signed call left with national numbers, which some verifiers fail; set "e164: true" on the trunk';
    context.log.warn(message, { trunk: trunk.name });
  }
  const invite = unsigned.clone();
  invite.headers.push(...plain.headers.slice(unsigned.headers.length));
  const logged = new Set<string>();
  setup.dial(invite, trunk.destinations(), {
    ...hooks,
    intercept(response) {
      for (const reason of takeOwnReports(response, signature.report)) {
        if (!logged.has(reason))
          context.log.warn('the far end could not verify our signature', { reason: fromWire(reason) });
        logged.add(reason);
      }
      // RFC 8224 section 6.1.1: something on the way may have changed what the compact form leaves out.
      if (response.status !== 438 || signature.form === 'full' || fullForm) return false;
      void dialSigned(call, unsigned.clone().set('CSeq', `${response.sequence + 1} INVITE`), true);
      return true;
    },
  });
}

/** A forward is never signed above what came in. */
async function sign(
  { signer, trunk, forward }: SignedCall,
  invite: SipRequest,
  fullForm: boolean,
): Promise<OutboundSignature> {
  if (keepsIdentityFrom(trunk, invite.headers)) {
    return { signed: false, reason: 'the caller asks for privacy, and the trunk is not trusted with a signature' };
  }
  if (!forward) return signer.sign(invite, { fullForm });
  if (forward.identities.length > 0) {
    const signature = await signer.signDiversion(invite);
    return signature.signed
      ? signature
      : { signed: false, reason: `forwarded with its own signature and no div: ${signature.reason}` };
  }
  if (forward.attest) return signer.sign(invite, { fullForm, atMost: forward.attest });
  return { signed: false, reason: 'it forwards a call that nobody vouched for' };
}

/** RFC 9410 section 7: a report on our own PASSporT is for us, and would tell the caller nothing. */
function takeOwnReports(response: SipResponse, report: string): string[] {
  const ours = (reason: string) => {
    const ppi = paramValue(parseParams(reason), 'ppi');
    // Section 4: where there is only one PASSporT, a report need not name it.
    return ppi === undefined ? /^STIR\s*(;|$)/i.test(reason) : unquote(ppi).endsWith(report.replace(/^\.+/, ''));
  };
  const reasons = response.all('reason').flatMap((value) => splitOutside(value, ','));
  if (!reasons.some(ours)) return [];
  response.remove('reason');
  for (const reason of reasons) if (!ours(reason)) response.add('Reason', reason);
  return reasons.filter(ours);
}
