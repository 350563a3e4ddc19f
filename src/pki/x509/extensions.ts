import { decode, type Element, inside, isTrue, itemsOf, Malformed, oidOf, TAG, tagged, withTag } from './der.js';
import { type Name, readName } from './name.js';

export const OID = {
  subjectKeyId: '2.5.29.14',
  keyUsage: '2.5.29.15',
  subjectAltName: '2.5.29.17',
  basicConstraints: '2.5.29.19',
  crlNumber: '2.5.29.20',
  reasonCode: '2.5.29.21',
  invalidityDate: '2.5.29.24',
  issuingDistributionPoint: '2.5.29.28',
  certificateIssuer: '2.5.29.29',
  distributionPoints: '2.5.29.31',
  policies: '2.5.29.32',
  authorityKeyId: '2.5.29.35',
  extendedKeyUsage: '2.5.29.37',
  informationAccess: '1.3.6.1.5.5.7.1.1',
  tnAuthList: '1.3.6.1.5.5.7.1.26',
  claimConstraints: '1.3.6.1.5.5.7.1.27',
  enhancedClaimConstraints: '1.3.6.1.5.5.7.1.33',
} as const;

export const GENERAL_NAME = { dns: 0x82, directory: 0xa4, uri: 0x86 } as const;
const MOST_EXTENSIONS = 64;
const MOST_POINTS = 4;
const LONGEST_POINTS = 2048;

export class Extensions {
  private readonly found = new Map<string, { critical: boolean; value: Buffer }>();

  constructor(list: Element | undefined) {
    for (const extension of list ? tagged(list, TAG.sequence) : []) {
      const [id, second, third] = tagged(extension, TAG.sequence);
      const oid = oidOf(id);
      if (this.found.has(oid)) throw new Malformed(`the extension ${oid} comes twice`);
      if (this.found.size === MOST_EXTENSIONS) throw new Malformed(`it has over ${MOST_EXTENSIONS} extensions`);
      const critical = third !== undefined && isTrue(tagged(second, TAG.boolean));
      this.found.set(oid, { critical, value: tagged(third ?? second, TAG.octets).content });
    }
  }

  has(oid: string): boolean {
    return this.found.has(oid);
  }

  isCritical(oid: string): boolean {
    return this.found.get(oid)?.critical ?? false;
  }

  bytes(oid: string): Buffer | undefined {
    return this.found.get(oid)?.value;
  }

  read<T>(oid: string, reader: (value: Element) => T): T | undefined {
    const bytes = this.bytes(oid);
    return bytes && reader(decode(bytes));
  }

  /** For extensions that only help: a damaged one counts as absent, unless it is critical. */
  hint<T>(oid: string, reader: (value: Element) => T): T | undefined {
    try {
      return this.read(oid, reader);
    } catch (error) {
      if (error instanceof Malformed && !this.isCritical(oid)) return undefined;
      throw error;
    }
  }

  unknownCritical(known: ReadonlySet<string>): string | undefined {
    for (const [oid, { critical }] of this.found) if (critical && !known.has(oid)) return oid;
    return undefined;
  }

  /** The URL that authorityInfoAccess gives for an access method. */
  accessUrl(method: string): string | undefined {
    return this.hint(OID.informationAccess, (list) =>
      itemsOf(list)
        .map(itemsOf)
        .find(([id, place]) => oidOf(id) === method && place?.tag === GENERAL_NAME.uri)?.[1]
        ?.text(),
    );
  }
}

/** Where a CRL is published. */
export interface PointName {
  urls: string[];
  /** The URLs, and the keys of directory names. */
  keys: string[];
}

export interface DistributionPoint extends PointName {
  crlIssuers: Name[];
  /** It holds only some of the reasons for revocation. */
  partial: boolean;
}

export function directoryNames(names: Iterable<Element>): Name[] {
  const directories = [...names].filter(({ tag }) => tag === GENERAL_NAME.directory);
  return directories.slice(0, 2).map((name) => readName(inside(name)));
}

/** A name relative to the CRL's issuer yields no keys, so it matches nothing. */
export function readPointName(field: Element | undefined): PointName {
  const choice = field && inside(field);
  const names = choice?.tag === 0xa0 ? [...choice] : [];
  const urls = names.filter(({ tag }) => tag === GENERAL_NAME.uri).map((name) => name.text());
  return { urls, keys: [...urls, ...directoryNames(names).map(({ key }) => key)] };
}

export function readDistributionPoints(list: Element): DistributionPoint[] {
  // Each may hold several names, which are slow to read.
  let room = LONGEST_POINTS;
  const fits = ({ bytes }: Element) => {
    if (bytes.length > room) return false;
    room -= bytes.length;
    return true;
  };
  return itemsOf(list)
    .slice(0, MOST_POINTS)
    .filter(fits)
    .map(itemsOf)
    .map((fields) => ({
      ...readPointName(withTag(fields, 0xa0)),
      crlIssuers: directoryNames(withTag(fields, 0xa2) ?? []),
      partial: withTag(fields, 0x81) !== undefined,
    }));
}
