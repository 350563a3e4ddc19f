// The Identity header of RFC 8224 section 4, and of the two earlier schemes that share its name.
import type { SipMessage } from '../../sip/message.js';
import { unquote } from '../../sip/syntax.js';
import type { SchemeName } from '../verdict.js';

export const MAX_IDENTITY_HEADERS = 16;

export interface InfoParams {
  /** By lower-case name, without quotes or brackets. A leading `<URI>` without a name counts as `info`. */
  params: Map<string, string>;
  /** What makes the parameters unusable, if anything. */
  fault: string | undefined;
}

export interface IdentityField extends InfoParams {
  scheme: SchemeName;
  /** The token or signature, without quotes and the spaces that folding leaves. */
  value: string;
}

const PARAM = /[ \t;]*(?:<([^<>]*)>|([\w.!%*+`'~-]+)(?:[ \t]*=[ \t]*(?:<([^<>]*)>|("(?:[^"\\]|\\.)*")|([^; \t]*)))?)/y;

/** Reads parameters in any order and spacing, with or without a `;` after `>`. */
export function readInfoParams(text: string, from = 0): InfoParams {
  const params = new Map<string, string>();
  let fault: string | undefined;
  let end = from;
  PARAM.lastIndex = from;
  for (let match = PARAM.exec(text); match; match = PARAM.exec(text)) {
    end = PARAM.lastIndex;
    const name = match[2]?.toLowerCase() ?? 'info';
    const uri = match[1] ?? match[3];
    const value = uri === undefined ? unquote(match[4] ?? match[5] ?? '') : withoutBlanks(uri);
    const earlier = params.get(name);
    if (earlier === undefined) params.set(name, value);
    else if (earlier !== value) fault = 'a parameter is given twice, with different values';
  }
  if (end < text.length && /[^ \t;]/.test(text.slice(end))) fault = 'the parameters are malformed';
  return { params, fault };
}

export function withoutBlanks(text: string): string {
  return text.includes(' ') || text.includes('\t') ? text.replace(/[ \t]+/g, '') : text;
}

export function readIdentityField(text: string, besideIdentityInfo = false): IdentityField {
  const semicolon = text.indexOf(';');
  const written = withoutBlanks(semicolon < 0 ? text : text.slice(0, semicolon));
  const { params, fault } = readInfoParams(text, semicolon < 0 ? text.length : semicolon);
  const value = unquote(written);
  const quoted = value !== written;
  let scheme: SchemeName = 'passport';
  if (!value.includes('.')) {
    if (params.has('info')) scheme = quoted ? 'draft-06' : 'passport';
    else if (quoted || besideIdentityInfo) scheme = 'rfc4474';
  }
  return { scheme, value, params, fault };
}

/** One text per identity: a proxy may have joined several with commas (RFC 3261 section 7.3.1). */
export function identityValues(message: SipMessage): string[] {
  const values = message.list('identity');
  // An empty header is a malformed one, not an absent one.
  return values.length === 0 && message.get('identity') !== undefined ? [''] : values;
}
