// What the filter is told, and what it answers. All of it is plain JSON, so that nodes can pass it to each other.

/** How well a call is vouched for. `unsigned` also stands for a signature that could not be checked. */
export const VOUCHING = ['failed', 'unsigned', 'C', 'B', 'A'] as const;
export type Vouching = (typeof VOUCHING)[number];

export interface Call {
  at: number;
  /** Empty where the number is withheld. */
  caller: string;
  called: string;
  vouching: Vouching;
  /** The SPC of a verified call. */
  signer?: string | undefined;
  /** The settings name the caller's number as ours, or the called one as a trap. */
  ownNumber: boolean;
  trap: boolean;
}

/** Only attestation A says that the caller may use the number. */
export const isVouched = ({ vouching }: Pick<Call, 'vouching'>) => vouching === 'A';
export const rankOf = ({ vouching }: Pick<Call, 'vouching'>) => VOUCHING.indexOf(vouching);

export interface Reason {
  name: string;
  /** Points. Those of one call add up to its score. */
  weight: number;
  text: string;
}

/** What rules can ask about a call's reputation. */
export interface Standing {
  score: number;
  known: boolean;
  /** How many of our numbers reported the caller, and whether the called one did. */
  reports: number;
  reportedByCalled: boolean;
}

/** A call as it looked on arrival. Its ending is learned against this. */
export interface Sighting extends Call {
  known: boolean;
  /** The log-odds of spam that the filter gave it from what it had learned. */
  expected: number;
  groups: string[];
}

export interface Assessment extends Standing {
  /** The heaviest first. */
  reasons: Reason[];
  sighting: Sighting;
}

/** A number is the length of an answered call in milliseconds. `unseen` is for a call that went on without us. */
export type Ending = number | 'unanswered' | 'unseen' | 'no-such-number';
export type Opinion = 'spam' | 'wanted';

export type Lesson =
  /** It was screened; it went on to the PBX. */
  | { type: 'arrived' | 'reached'; call: Sighting }
  | { type: 'ended'; call: Sighting; ending: Ending }
  /** A pass makes the caller known for `remember` milliseconds. */
  | { type: 'challenged'; call: Sighting; result: 'passed' | 'failed'; remember?: number | undefined }
  /** `by` is the number of ours that reports. Without a `call`, it is about the number however it is vouched for. */
  | {
      type: 'reported';
      at: number;
      number: string;
      as: Opinion;
      by: string;
      call?: Sighting | undefined;
      ending?: Ending | undefined;
    }
  | { type: 'dialled'; at: number; caller: string; called: string }
  | { type: 'erased'; number: string };

/** The reporter of all that comes through the API. */
export const BY_API = 'api';
