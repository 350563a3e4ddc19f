import type { Certificate } from '../x509/certificate.js';
import type { Name } from '../x509/name.js';

/** A set of certificates, found by subject. */
export class CertificatePool {
  private readonly byId = new Map<string, Certificate>();
  private readonly bySubject = new Map<string, Certificate[]>();

  constructor(certificates: Iterable<Certificate> = []) {
    for (const certificate of certificates) {
      if (this.has(certificate)) continue;
      this.byId.set(certificate.id, certificate);
      const namesakes = this.bySubject.get(certificate.subject.key);
      if (namesakes) namesakes.push(certificate);
      else this.bySubject.set(certificate.subject.key, [certificate]);
    }
  }

  get all(): Certificate[] {
    return [...this.byId.values()];
  }

  get size(): number {
    return this.byId.size;
  }

  has({ id }: Certificate): boolean {
    return this.byId.has(id);
  }

  get(id: string): Certificate | undefined {
    return this.byId.get(id);
  }

  named({ key }: Name): readonly Certificate[] {
    return this.bySubject.get(key) ?? [];
  }
}

export function namedIn(pools: readonly CertificatePool[], name: Name): Certificate[] {
  return [...new Map(pools.flatMap((pool) => pool.named(name)).map((found) => [found.id, found])).values()];
}
