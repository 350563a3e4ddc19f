import type { KeyObject } from 'node:crypto';
import type { CallBudget, CredentialSource } from '../../pki/credential.js';
import type { SipMessage } from '../../sip/message.js';
import type { TrunkProfile } from '../parties/trunk-profile.js';
import type { Attestation, SchemeName, VerifySettings } from '../verdict.js';
import type { Examination } from './examination.js';
import type { IdentityField } from './identity-header.js';
import type { SipDate } from './sip-date.js';

export interface SchemeOptions {
  credentials: CredentialSource;
  settings: VerifySettings;
  /** Milliseconds. */
  at: number;
  country?: string | undefined;
  trunk?: TrunkProfile | undefined;
  /** Go on past a failed check. The verdict is the same. */
  explain?: boolean | undefined;
  /** Shared by the tokens of one message. `verifyMessage` sets it. */
  budget?: CallBudget | undefined;
}

export const PASSPORT_TYPES = ['shaken', 'base', 'div', 'div-o', 'rcd', 'rph'] as const;
export type PassportType = (typeof PASSPORT_TYPES)[number];

export interface SignOptions {
  /** Default: `passport`. */
  scheme?: SchemeName | undefined;
  /** P-256 for `passport`, RSA for the others. */
  key: KeyObject;
  /** Where verifiers fetch the certificate. */
  url: string;
  /** Milliseconds. */
  at: number;
  country?: string | undefined;
  /** Default: `shaken` for a telephone number, else `base`. */
  ppt?: PassportType | undefined;
  attest?: Attestation | undefined;
  origid?: string | undefined;
  /** `passport`: send the signature alone. */
  compact?: boolean | undefined;
  /** `draft-06`: send the signed objects too. */
  canon?: boolean | undefined;
  /** `passport`: whether to sign the SDP's fingerprints. Default: yes. */
  mediaKeys?: boolean | undefined;
  /** Rich call data. */
  name?: string | undefined;
  callReason?: string | undefined;
  /** `p-asserter`: the signing domain (default: the host of `url`), and the value of `bodies`. */
  asserter?: string | undefined;
  bodies?: string | undefined;
}

/** The header lines to add, as wire text, or why the message cannot be signed. */
export type Signature = { headers: [name: string, value: string][] } | { refusal: string };

/** One way of signing a caller's identity. */
export interface Scheme {
  name: SchemeName;
  keyKind: KeyKind;
  /** How far, in milliseconds, a Date may be from the signer's clock. */
  signingWindow: number;
  /** `fields` are the Identity headers that have this scheme's form. */
  isIn(message: SipMessage, fields: IdentityField[]): boolean;
  verify(message: SipMessage, fields: IdentityField[], options: SchemeOptions): Promise<Examination[]>;
  /** Keys of the headers that must not go on. */
  withhold(message: SipMessage, exams: Examination[]): string[];
  sign(message: SipMessage, date: SipDate, options: SignOptions): Promise<Signature>;
}

export interface KeyKind {
  description: string;
  fits(key: KeyObject): boolean;
}

export const P256_KEY: KeyKind = {
  description: 'an ECDSA P-256 key',
  fits: (key) => key.asymmetricKeyType === 'ec' && key.asymmetricKeyDetails?.namedCurve === 'prime256v1',
};

export function rsaKey(bits: number): KeyKind {
  return {
    description: `an RSA key of at least ${bits} bits`,
    fits: (key) => key.asymmetricKeyType === 'rsa' && (key.asymmetricKeyDetails?.modulusLength ?? 0) >= bits,
  };
}
