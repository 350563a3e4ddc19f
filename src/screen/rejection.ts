import type { Rejection } from '../identity/verdict.js';
import type { Redress } from '../policy/model.js';

// RFC 3261 section 21, RFC 5079, RFC 8197 and RFC 8688.
const PHRASES: Record<number, string> = {
  400: 'Bad Request',
  402: 'Payment Required',
  403: 'Forbidden',
  404: 'Not Found',
  406: 'Not Acceptable',
  408: 'Request Timeout',
  410: 'Gone',
  428: 'Use Identity Header',
  433: 'Anonymity Disallowed',
  436: 'Bad Identity Info',
  437: 'Unsupported Credential',
  438: 'Invalid Identity Header',
  480: 'Temporarily Unavailable',
  484: 'Address Incomplete',
  486: 'Busy Here',
  487: 'Request Terminated',
  488: 'Not Acceptable Here',
  500: 'Server Internal Error',
  502: 'Bad Gateway',
  503: 'Service Unavailable',
  600: 'Busy Everywhere',
  604: 'Does Not Exist Anywhere',
  606: 'Not Acceptable',
  607: 'Unwanted',
  608: 'Rejected',
};

/** The answer to a call that a rule rejects. A 603 may say that the call was blocked only if it says whom to ask. */
export function ruleRejection(code: number, redress: Redress | undefined): Rejection {
  if (code !== 603) return { code, phrase: PHRASES[code] ?? 'Rejected', headers: [] };
  const contacts = (['url', 'email', 'tel'] as const).flatMap((key) =>
    redress?.[key] ? `${key}=${redress[key]}` : [],
  );
  if (contacts.length === 0) return { code, phrase: 'Decline', headers: [] };
  const text = ['v=analytics1', ...contacts].join(';');
  return { code, phrase: 'Network Blocked', headers: [['Reason', `SIP;cause=603;text="${text}";location=RPN`]] };
}
