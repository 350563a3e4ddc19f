import { createPrivateKey } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readSavedRequest } from '../../src/capture/saved-request.js';
import { parseSipDate } from '../../src/identity/common/sip-date.js';
import { digestString } from '../../src/identity/schemes/rfc4474.js';
import { createRoot } from '../../src/lab/pki/pki.js';
import { stirgate, tempFolder } from '../support/cli.js';
import { describeWithData } from '../support/shared-data.js';
import { checkOf, invite, signed } from './support.js';

const text = (file) => readFileSync(file, 'latin1');

async function explain(args, options) {
  const { code, stdout } = await stirgate(['verify', ...args, '--offline', '--json'], {
    cwd: tempFolder(),
    ...options,
  });
  return { exit: code, ...JSON.parse(stdout) };
}

describeWithData('passports', 'PASSporTs that others signed', (folder) => {
  const opensips = [
    ...['--at', '1687444148', '--anchors', `${folder}/opensips-ca-cert.pem`],
    ...['--cert', `https://certs.example.org/cert.pem=${folder}/opensips-sp-cert.pem`],
  ];
  const passed = { exit: 0, status: 'verified', attest: 'A', spc: '1001', verstat: 'TN-Validation-Passed' };

  test("OpenSIPS's passes inside an INVITE", async () => {
    const parties = { from: '<sip:33612345678@a>', to: '<sip:+33987654321@b>' };
    const input = invite([`Identity: ${text(`${folder}/opensips-01.txt`).trim()}`], parties).toWire();
    expect(await explain(['-', ...opensips], { input })).toMatchObject(passed);
  });

  test("OpenSIPS's passes alone, with a word that nothing was compared", async () => {
    const report = await explain([`${folder}/opensips-01.txt`, ...opensips]);
    expect(report).toMatchObject({ ...passed, detail: expect.stringContaining('no signalling to compare') });
    expect(checkOf(report, 'orig')).toBeUndefined();
  });

  test("libstirshaken's has a good signature under a bad credential", async () => {
    const report = await explain([
      ...[`${folder}/libstirshaken-02.txt`, '--at', '1616442523', '--anchors', `${folder}/libstirshaken-ca-cert.pem`],
      ...['--cert', `https://shaken.signalwire.cloud/sp.pem=${folder}/libstirshaken-sp-cert.pem`],
    ]);
    expect([report.status, checkOf(report, 'signature').ok]).toEqual(['bad-credential', true]);
  });

  test.each([
    ['rfc8224-full', 'https://cert.example.org/passport.cer', 'rfc8225-A2-public', 1],
    ['rfc8946-original', 'https://www.example.com/cert.cer', 'rfc8946-A-public', 1],
    ['rfc8946-div', 'https://www.example.com/cert.cer', 'rfc8946-A-public', 1],
    ['rfc8946-div-o', 'https://www.example.com/cert.cer', 'rfc8946-A-public', 2],
  ])('%s passes the signature check, though not the verdict', async (name, url, key, tokens) => {
    const report = await explain([
      `${folder}/${name}.txt`,
      '--at',
      '1443208345',
      '--cert',
      `${url}=${folder}/${key}.pem`,
    ]);
    expect(report.checks.filter(({ name }) => name === 'signature').map(({ ok }) => ok)).toEqual(
      Array(tokens).fill(true),
    );
    expect(report.exit).toBe(1);
  });
});

describeWithData('rfc4474', 'the examples of RFC 4474', (folder) => {
  const EXAMPLES = [
    ['invite', 'atlanta', 0, Date.UTC(2002, 1, 21, 13, 2, 3)],
    ['bye', 'biloxi', 1, Date.UTC(2002, 1, 21, 14, 19, 51)],
  ];

  test.each(EXAMPLES)('we reproduce the signature of the %s byte for byte', async (name, _, keyIndex, at) => {
    const keys = text(`${folder}/../../specs/rfc4474.txt`).match(
      /-----BEGIN RSA PRIVATE KEY[\s\S]*?END RSA PRIVATE KEY-----/g,
    );
    const key = createPrivateKey(keys[keyIndex].replace(/^ +/gm, ''));
    const { request } = readSavedRequest(text(`${folder}/${name}.message`), name);
    await signed(request, { key, url: 'https://example.com/cert' }, { scheme: 'rfc4474', at });
    expect(digestString(request, parseSipDate(request.get('date')))).toBe(text(`${folder}/${name}.canonical`));
    expect(request.get('identity')).toBe(`"${text(`${folder}/${name}.signed.enc`).replace(/\s/g, '')}"`);
  });

  test.each(EXAMPLES)('the %s passes the signature check, though not the verdict', async (name, owner, _, at) => {
    const file = `${folder}/${name}.identity`;
    const url = /Identity-Info: <(.*)>/.exec(text(file))[1];
    const cwd = tempFolder({
      'stirgate.yaml':
        'trunks: { a: { sources: 127.0.0.1 } }\npbx: { targets: "udp://127.0.0.2" }\ntrust: { domain-anchors: other.pem }',
      'other.pem': (await createRoot()).certificate,
      'policies/default.yaml': 'schemes: [rfc4474]',
    });
    const report = await explain([file, '--at', `${at / 1000}`, '--cert', `${url}=${folder}/${owner}.cer`], { cwd });
    expect([report.status, checkOf(report, 'signature').ok]).toEqual(['bad-credential', true]);
  });
});
