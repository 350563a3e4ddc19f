import type { Clock } from '../../base/clock.js';
import { readShared } from '../validation/chain-reader.js';
import type { Path } from '../validation/path.js';
import type { Certificate } from '../x509/certificate.js';
import type { SavedFolder } from './saved.js';

const KEY = 'known';
const MOST_ISSUERS = 500;
const LARGEST_ISSUER = 8192;

/** The intermediates of paths that reached a root, for repositories that serve the leaf alone. None is trusted by itself. */
export class KnownIssuers {
  all: Certificate[] = [];

  constructor(
    private readonly clock: Clock,
    private readonly saved: SavedFolder,
  ) {}

  async restore(): Promise<void> {
    for (const { der } of (await this.saved.read(KEY))?.certificates ?? []) {
      const read = await readShared(der);
      if (read.ok) this.all.push(read.certificate);
    }
  }

  /** Whether any was new. */
  learn(path: Path): boolean {
    // By issuer and serial, because anyone can respell an ECDSA signature.
    const isNew = ({ serial, issuer }: Certificate) =>
      !this.all.some((known) => known.serial === serial && known.issuer.key === issuer.key);
    const fresh = path.slice(1, -1).filter((issuer) => issuer.der.length <= LARGEST_ISSUER && isNew(issuer));
    if (fresh.length === 0) return false;
    this.all = [...this.all, ...fresh].slice(-MOST_ISSUERS);
    this.saved.write(KEY, { fetchedAt: this.clock.now(), certificates: this.all });
    return true;
  }
}
