// Digest authentication (RFC 3261 section 22, RFC 8760). sip.js has only MD5, and draws its cnonce from Math.random.

import { createHash } from 'node:crypto';
import { BoundedMap } from '../base/bounded-map.js';
import { newTag } from './ids.js';
import { type Header, header, type SipRequest, type SipResponse } from './message.js';
import { copyString, type Params, paramValue, splitOutside, splitParam, toWire, unquote } from './syntax.js';

export interface DigestCredentials {
  username: string;
  password: string;
}

export function isDigestChallenge(status: number): boolean {
  return status === 401 || status === 407;
}

export function isCredential({ key }: Header): boolean {
  return key === 'authorization' || key === 'proxy-authorization';
}

const HASHES = new Map([
  ['md5', 'md5'],
  ['sha-256', 'sha256'],
  ['sha-512-256', 'sha512-256'],
]);

const ANSWERS = [
  ['www-authenticate', 'Authorization'],
  ['proxy-authenticate', 'Proxy-Authorization'],
] as const;
const MOST_REALMS = 4;
const MOST_NONCES = 256;

/** One realm's demand for credentials. */
export interface DigestChallenge {
  /** The header that answers it. */
  name: (typeof ANSWERS)[number][1];
  realm: string;
  /** The server took the password and only wants a newer nonce. */
  stale: boolean;
  params: Params;
}

/** For each kind of challenge and each realm in a 401 or 407, the first that we support (section 22.3). */
export function challengesIn(response: SipResponse): DigestChallenge[] {
  const found: DigestChallenge[] = [];
  for (const [key, name] of ANSWERS) {
    for (const value of response.all(key).filter((text) => /^digest[ \t]/i.test(text))) {
      const params = splitOutside(value.slice('digest '.length), ',').map(splitParam);
      const realm = read(params, 'realm');
      if (realm === undefined || !termsOf(params)) continue;
      const challenge = { name, realm, stale: read(params, 'stale')?.toLowerCase() === 'true', params };
      if (found.length < MOST_REALMS && !found.some((other) => isSameRealm(other, challenge))) found.push(challenge);
    }
  }
  return found;
}

export function isSameRealm(one: DigestChallenge, other: DigestChallenge): boolean {
  return one.name === other.name && one.realm === other.realm;
}

/** Answers challenges for one account. A server takes a nonce with a count that it has seen for a replay. */
export class DigestClient {
  private readonly uses = new BoundedMap<string, number>(MOST_NONCES);

  constructor(private readonly credentials: DigestCredentials) {}

  answer({ name, params }: DigestChallenge, request: SipRequest, cnonce = newTag()): Header {
    const nonce = copyString(read(params, 'nonce') ?? '');
    const count = (this.uses.get(nonce) ?? 0) + 1;
    this.uses.set(nonce, count);
    return header(name, answer(params, request, this.credentials, cnonce, count.toString(16).padStart(8, '0')));
  }
}

function read(challenge: Params, name: string): string | undefined {
  const value = paramValue(challenge, name);
  return value === undefined ? undefined : unquote(value);
}

interface Terms {
  nonce: string;
  algorithm: string;
  hashName: string;
  qop: string | undefined;
}

function termsOf(challenge: Params): Terms | undefined {
  const [nonce, algorithm = 'MD5'] = [read(challenge, 'nonce'), read(challenge, 'algorithm')];
  const hashName = HASHES.get(algorithm.toLowerCase().replace(/-sess$/, ''));
  const offered = read(challenge, 'qop')?.toLowerCase().split(/[ ,]+/);
  const qop = ['auth', 'auth-int'].find((option) => offered?.includes(option));
  return hashName && nonce !== undefined && (qop || !offered) ? { nonce, algorithm, hashName, qop } : undefined;
}

function answer(
  challenge: Params,
  request: SipRequest,
  credentials: DigestCredentials,
  cnonce: string,
  count: string,
): string {
  const { nonce, algorithm, hashName, qop } = termsOf(challenge) as Terms;
  const [realm = '', opaque] = [read(challenge, 'realm'), read(challenge, 'opaque')];
  const hash = (...parts: string[]) => createHash(hashName).update(parts.join(':'), 'latin1').digest('hex');
  const username = toWire(credentials.username);
  const secret = hash(username, realm, toWire(credentials.password));
  const a1 = /-sess$/i.test(algorithm) ? hash(secret, nonce, cnonce) : secret;
  const a2 =
    qop === 'auth-int' ? hash(request.method, request.uri, hash(request.body)) : hash(request.method, request.uri);
  const response = qop ? hash(a1, nonce, count, cnonce, qop, a2) : hash(a1, nonce, a2);

  const quoted = Object.entries({ username, realm, nonce, uri: request.uri, response, opaque, cnonce: qop && cnonce })
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => `${name}="${value?.replace(/["\\]/g, '\\$&')}"`);
  return `Digest ${quoted.join(', ')}, algorithm=${algorithm}${qop ? `, qop=${qop}, nc=${count}` : ''}`;
}
