// Reads the certificates and CRLs that the settings name under `trust` and `fetch`.
import { fileError, InputError } from '../../base/input-error.js';
import { isUrl } from '../../pki/fetching/download.js';
import {
  type FileCrl,
  NO_ADMINISTRATOR_ROOT,
  readCertificateFiles,
  readCrlFiles,
} from '../../pki/roots/trust-files.js';
import { type Certificate, isFingerprint, isSelfIssued } from '../../pki/x509/certificate.js';
import type { Settings } from '../../settings/settings.js';
import { trustSources } from './trust-sources.js';

export const ROOT_KEYS = ['anchors', 'domain-anchors', 'intermediates', 'administrator', 'fetch-ca'] as const;
type RootKey = (typeof ROOT_KEYS)[number];

export interface Roots {
  certificates: Record<RootKey, Certificate[]>;
  crls: FileCrl[];
  /** What is left out, by its path. */
  faults: Map<string, InputError>;
}

const isPath = (text: string | undefined): text is string => text !== undefined && !isUrl(text) && !isFingerprint(text);

export function rootPaths({ trust, fetch }: Settings): Record<RootKey | 'crls', string[]> {
  return {
    anchors: [trust.anchors].filter(isPath),
    'domain-anchors': [trust['domain-anchors']].filter(isPath),
    intermediates: [trust.intermediates].filter(isPath),
    administrator: trust.administrator.filter(isPath),
    'fetch-ca': [fetch.ca].filter(isPath),
    crls: trust.crls.filter(isPath),
  };
}

/** The files and folders whose change calls for a reload. */
export function watchedRoots(settings: Settings): string[] {
  return [...Object.values(rootPaths(settings)).flat(), ...settings.trust['ca-list'].filter(isPath)];
}

/** Throws an InputError for a fault in the settings. A bad file is left out. */
export async function readRoots(settings: Settings, knownCrls: FileCrl[] = []): Promise<Roots> {
  const sources = trustSources(settings);
  const paths = rootPaths(settings);
  const faults: Roots['faults'] = new Map();
  const faultAt = (key: (string | number)[]) => (path: string, error: unknown) => {
    const { message } = error instanceof InputError ? error : fileError(path, error);
    const fix = message.endsWith('no such file or folder') ? '; put it there, or correct the path' : '';
    if (!faults.has(path)) faults.set(path, settings.errorAt(key, message + fix));
  };

  /** With `fix`, a path that holds no certificate is a fault. */
  async function read(key: RootKey, fix?: string): Promise<Certificate[]> {
    const onFault = faultAt(key === 'fetch-ca' ? ['fetch', 'ca'] : ['trust', key]);
    const certificates: Certificate[] = [];
    for (const path of paths[key]) {
      const before = faults.size;
      certificates.push(...(await readCertificateFiles(path, { deep: key === 'intermediates', onFault })));
      if (certificates.length > 0 || !fix || faults.size > before) continue;
      onFault(path, new InputError(`${path} holds no certificate; ${fix}`));
    }
    return certificates;
  }

  const rootsFix = 'add the roots of the STI-CAs that you trust (see certs/README.md), or set trust.countries';
  const certificates = {
    anchors: await read('anchors', sources.caLists.length > 0 ? undefined : rootsFix),
    'domain-anchors': await read('domain-anchors', 'add the roots for domain names, or remove this setting'),
    intermediates: await read('intermediates'),
    administrator: await read('administrator'),
    'fetch-ca': await read('fetch-ca', 'add the root of the HTTPS server'),
  };
  const [first] = paths.administrator;
  if (first && !sources.administrator.some(isFingerprint) && !certificates.administrator.some(isSelfIssued)) {
    const fault = new InputError(NO_ADMINISTRATOR_ROOT, { file: paths.administrator.join(', ') });
    faultAt(['trust', 'administrator'])(first, fault);
  }
  const crls: FileCrl[] = [];
  for (const path of paths.crls) {
    crls.push(...(await readCrlFiles(path, knownCrls, faultAt(['trust', 'crls', settings.trust.crls.indexOf(path)]))));
  }
  return { certificates, crls, faults };
}

/** Throws the first fault. */
export function whole(roots: Roots): Roots {
  for (const fault of roots.faults.values()) throw fault;
  return roots;
}
