// The bodies that SBCs send to a verification service: ATIS-1000082, and 3GPP TS 24.229 annex V (Ms).

import { z } from 'zod';
import { SynthesizedRequest } from '../../identity/common/verification-input.js';
import { claimedForm } from '../../identity/parties/numbers.js';
import type { SipRequest } from '../../sip/message.js';
import { toWire } from '../../sip/syntax.js';
import { parseUri } from '../../sip/uri.js';
import { headerText } from '../shared/query.js';

/** One value, or the first of a list: vendors differ on which fields are lists, and on how to leave one out. */
const first = <T extends z.ZodType>(item: T) =>
  z.preprocess((value) => {
    const one = Array.isArray(value) ? value[0] : value;
    return one === null || one === '' ? undefined : one;
  }, item.optional());

// Only what a number or a URI may hold, so that neither can end the address that it is put in.
const number = z
  .string()
  .max(64)
  .transform((text) => text.replace(/[ ().-]/g, ''))
  .pipe(z.string().regex(/^\+?[\d*#]+$/, 'expected a telephone number'));

const uri = z
  .string()
  .max(1024)
  .transform(toWire)
  .refine((text) => /^(sips?|tel):/i.test(text) && parseUri(text) !== undefined, 'expected a sip, sips or tel URI');

const party = z.object({ tn: first(number), uri: first(uri) });
const requiredParty = party.refine((given) => given.tn ?? given.uri, 'expected tn or uri');

const LAST_SECOND = Date.UTC(9999, 11, 31) / 1000;
const time = z.preprocess(
  (value) => (typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value),
  z.number({ error: 'expected Unix seconds' }).min(0).max(LAST_SECOND, 'expected Unix seconds, not milliseconds'),
);

const envelope = <Shape extends z.ZodRawShape>(shape: Shape) => z.object({ verificationRequest: z.object(shape) });
const identities = envelope({
  identity: headerText.nullish(),
  identityHeader: headerText.nullish(),
  identityHeaders: z.array(headerText).max(64).nullish(),
});
const call = envelope({
  from: requiredParty,
  to: requiredParty,
  dest: party.nullish(),
  time: time.nullish(),
  protectedHeaders: z.preprocess(
    (value) => (typeof value === 'string' ? [value] : value),
    z.array(headerText).max(64).nullish(),
  ),
});

/** The whole header, or its values alone. No other header is protected by a token that we read. */
const PRIORITY_LINE = /^(?:resource-priority\s*:\s*|(?=[\w-]+\.[^:]*$))(.*)$/is;

export type Shape = 'atis' | '3gpp';

export type VerificationRequest =
  | { type: 'heartbeat'; shape: Shape }
  | { type: 'call'; shape: Shape; invite: SipRequest }
  | { type: 'invalid'; error: z.ZodError };

/** Makes the INVITE that the body describes. Each field can only ever be the value of its own header. */
export function readVerificationRequest(body: unknown, callId: string, country?: string): VerificationRequest {
  const signed = identities.safeParse(body);
  if (!signed.success) return { type: 'invalid', error: signed.error };
  const { identity, identityHeader, identityHeaders } = signed.data.verificationRequest;
  const isMs = identityHeader !== undefined || (identityHeaders !== undefined && identity === undefined);
  const shape = isMs ? '3gpp' : 'atis';
  const values = [identityHeader || identity, ...(identityHeaders ?? [])].filter((value): value is string => !!value);
  if (values.length === 0) return { type: 'heartbeat', shape };

  const described = call.safeParse(body);
  if (!described.success) return { type: 'invalid', error: described.error };
  const { from, to, dest, time, protectedHeaders } = described.data.verificationRequest;
  const invite = new SynthesizedRequest('INVITE', (dest && uriOf(dest, country)) || uriOf(to, country))
    .add('From', `<${uriOf(from, country)}>`)
    .add('To', `<${uriOf(to, country)}>`)
    .add('Call-ID', callId)
    .add('CSeq', '1 INVITE');
  if (typeof time === 'number') invite.add('Date', new Date(time * 1000).toUTCString());
  for (const value of values) invite.add('Identity', value);
  for (const line of protectedHeaders ?? []) {
    const priority = PRIORITY_LINE.exec(line)?.[1];
    if (priority) invite.add('Resource-Priority', priority);
  }
  return { type: 'call', shape, invite };
}

/** A `tn` is written as a PASSporT's is: E.164 without the plus, before any national reading. */
function uriOf({ tn, uri = '' }: z.infer<typeof party>, country: string | undefined): string {
  if (tn === undefined) return uri;
  const plus = country && claimedForm(tn, country) === `+${tn}` ? '+' : '';
  return `tel:${plus}${tn.replaceAll('#', '%23')}`;
}
