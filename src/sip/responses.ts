import { type Header, type SipRequest, SipResponse } from './message.js';

// RFC 3261 section 21, RFC 5079, RFC 8197, RFC 8224 and RFC 8688.
export const PHRASES: Record<number, string> = {
  100: 'Trying',
  200: 'OK',
  302: 'Moved Temporarily',
  400: 'Bad Request',
  402: 'Payment Required',
  403: 'Forbidden',
  404: 'Not Found',
  405: 'Method Not Allowed',
  406: 'Not Acceptable',
  408: 'Request Timeout',
  410: 'Gone',
  416: 'Unsupported URI Scheme',
  420: 'Bad Extension',
  428: 'Use Identity Header',
  433: 'Anonymity Disallowed',
  436: 'Bad Identity Info',
  437: 'Unsupported Credential',
  438: 'Invalid Identity Header',
  480: 'Temporarily Unavailable',
  481: 'Call/Transaction Does Not Exist',
  482: 'Loop Detected',
  483: 'Too Many Hops',
  484: 'Address Incomplete',
  486: 'Busy Here',
  487: 'Request Terminated',
  488: 'Not Acceptable Here',
  491: 'Request Pending',
  500: 'Server Internal Error',
  502: 'Bad Gateway',
  503: 'Service Unavailable',
  505: 'Version Not Supported',
  513: 'Message Too Large',
  600: 'Busy Everywhere',
  604: 'Does Not Exist Anywhere',
  606: 'Not Acceptable',
  607: 'Unwanted',
  608: 'Rejected',
};

/** What a response holds beyond the headers that it copies from its request. */
export interface Reply {
  status: number;
  phrase?: string;
  headers?: readonly Header[];
  body?: string;
  /** Why we refuse, for the log. */
  cause?: string;
  /** The To tag, where it is not the transaction's own. */
  tag?: string | undefined;
}

/** RFC 3261 section 8.2.6. */
export function responseTo(request: SipRequest, reply: Reply, ownTag: string): SipResponse {
  const { status } = reply;
  const headers: Header[] = [];
  for (const field of request.headers) {
    const { key } = field;
    if (key === 'via' || key === 'from' || key === 'call-id' || key === 'cseq') headers.push(field);
    else if (key === 'timestamp' && status === 100) headers.push(field);
    else if (key === 'to') {
      const complete = status === 100 || request.toTag !== '';
      headers.push(complete ? field : { name: field.name, key, value: `${field.value};tag=${reply.tag ?? ownTag}` });
    }
  }
  if (reply.headers) for (const field of reply.headers) headers.push(field);
  return new SipResponse(status, reply.phrase ?? PHRASES[status] ?? 'Unknown', headers, reply.body ?? '');
}

/** A refusal that says why. `cause` is our own text. */
export function refusal(status: number, cause: string, headers: Header[] = []): Reply {
  return {
    status,
    cause,
    headers: [...headers, { name: 'Warning', key: 'warning', value: `399 stirgate "${cause}"` }],
  };
}

/** The cause of an error of our own. Undefined for 487 and 491, and for a far end's or a rule's reply. */
export function localFailureCause({ status, phrase, cause }: Reply): string | undefined {
  if (status < 400 || status === 487 || status === 491 || phrase !== undefined) return undefined;
  return cause ?? PHRASES[status];
}
