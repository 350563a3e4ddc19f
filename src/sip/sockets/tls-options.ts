import { isIP } from 'node:net';
import {
  type ConnectionOptions,
  checkServerIdentity,
  createSecureContext,
  type PeerCertificate,
  type SecureContext,
  type TlsOptions,
} from 'node:tls';

/** PEM text. Without `ca`, peers are checked against Node's own roots. */
export interface TlsMaterial {
  cert: string | undefined;
  key: string | undefined;
  ca: string | undefined;
  clientCertificates: 'off' | 'optional' | 'required';
}

export function secureContext({ cert, key, ca }: TlsMaterial): SecureContext {
  return createSecureContext({ cert, key, ca, minVersion: 'TLSv1.2' });
}

export function serverOptions({ cert, key, ca, clientCertificates }: TlsMaterial): TlsOptions {
  return {
    cert,
    key,
    ca,
    minVersion: 'TLSv1.2',
    requestCert: clientCertificates !== 'off',
    // Node would close the connection without saying why. The listener refuses it instead.
    rejectUnauthorized: false,
  };
}

/** The certificate must hold one of `names`, which may be addresses. */
export function clientOptions(context: SecureContext | undefined, names: string[]): ConnectionOptions {
  return {
    secureContext: context,
    servername: names.find((name) => !isIP(name)),
    checkServerIdentity(_host: string, certificate: PeerCertificate) {
      // RFC 5922 section 7.1 also lets a sip: URI carry the name, which Node does not read.
      const uris = certificate.subjectaltname?.toLowerCase().split(', ') ?? [];
      const faults = names.map((name) =>
        uris.includes(`uri:sip:${name}`) ? undefined : checkServerIdentity(name, certificate),
      );
      return faults.includes(undefined) ? undefined : faults[0];
    },
  };
}
