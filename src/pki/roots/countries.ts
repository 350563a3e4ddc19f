// Where each country's policy administrator publishes its lists, as read from public documents.
export interface CountryTrust {
  /** The SHA-256 of the administrator's root, where one is known. */
  fingerprint: string | undefined;
  caLists: string[];
  crls: string[];
  /** Where a browser gets the same files. */
  downloadPage: string | undefined;
}

export const COUNTRIES = new Map<string, CountryTrust>([
  [
    'US',
    {
      fingerprint: 'sha256:0ed69557c0b2ab62a81e3353d5dca7a4121f94346c555db404b9d6658f609607',
      caLists: ['https://authenticate-api.iconectiv.com/api/v1/ca-list'],
      crls: ['https://authenticate-api.iconectiv.com/download/v1/crl'],
      downloadPage: 'https://authenticatereg.iconectiv.com/download-lists',
    },
  ],
  [
    'FR',
    {
      fingerprint: undefined,
      caLists: ['https://api.man-bpco.fr/ca', 'https://api.man-bpco.fr/ca/certs', 'https://api.man-bpco.fr/pa/certs'],
      crls: ['https://api.man-bpco.fr/crl'],
      downloadPage: undefined,
    },
  ],
]);

export const isAdministratorsCrl = (url: string) => [...COUNTRIES.values()].some(({ crls }) => crls.includes(url));
