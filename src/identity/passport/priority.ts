// The `rph` claim (RFC 8443), which authorizes values of the Resource-Priority header.
import type { Credential } from '../../pki/credential.js';
import type { SipMessage } from '../../sip/message.js';
import { splitOutside } from '../../sip/syntax.js';
import { type Examination, truncated } from '../common/examination.js';
import { isObject, type JsonObject } from '../common/jws.js';

const LONGEST_REQUEST = 1024;

/** A header far longer than any real one stays a single value, which no token grants. */
export function requestedPriorities(message: SipMessage): string[] {
  const text = message.all('resource-priority').join(',');
  return text.length > LONGEST_REQUEST ? [text] : splitOutside(text.toLowerCase(), ',');
}

function authorizedPriorities(claims: JsonObject | undefined): string[] {
  const values = isObject(claims?.rph) ? claims.rph.auth : undefined;
  const wellFormed = Array.isArray(values) && values.every((value) => typeof value === 'string');
  return wellFormed ? values.map((value) => value.toLowerCase()) : [];
}

const namespaceOf = (value: string) => value.split('.')[0];

export function checkPriority(exam: Examination, message: SipMessage): void {
  const authorized = new Set(authorizedPriorities(exam.claims));
  const signed = truncated([...authorized].join(', '));
  const requested = requestedPriorities(message);
  // Another authority may sign the values of another namespace.
  const namespaces = new Set([...authorized].map(namespaceOf));
  const own = requested.filter((value) => namespaces.has(namespaceOf(value)));
  if (authorized.size === 0) exam.fail('rph', 'invalid', 'malformed-claims', 'rph.auth must be a list of strings');
  else if (own.every((value) => authorized.has(value)) && (own.length > 0 || requested.length === 0)) {
    exam.pass('rph', `priority ${signed} is authorized`);
  } else {
    const detail = `signed for priority ${signed}, but Resource-Priority is ${truncated(requested.join(', '))}`;
    exam.fail('rph', 'invalid', 'rph-mismatch', detail);
  }
}

/** Section 7.2. No certificate names a priority namespace, but a subscriber must not grant priority to himself. */
export function checkPriorityAuthority(exam: Examination, { numbers }: Credential): void {
  if (numbers?.spcs.length) return;
  const detail = "only a service provider's certificate can grant a priority";
  exam.fail('rph', 'bad-credential', 'priority-not-covered', detail);
}

/** Whether the request has `rph` tokens, and asks for a priority that no valid one grants. */
export function claimsUnprovenPriority(message: SipMessage, exams: Examination[]): boolean {
  if (!exams.some(({ ppt }) => ppt === 'rph')) return false;
  const valid = exams.filter(({ ppt, failure }) => ppt === 'rph' && !failure);
  const granted = new Set(valid.flatMap(({ claims }) => authorizedPriorities(claims)));
  return requestedPriorities(message).some((value) => !granted.has(value));
}
