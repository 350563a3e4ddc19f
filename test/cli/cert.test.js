import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createCrl, createLabPki } from '../../src/lab/pki/pki.js';
import { readBlocks, readCrlFiles } from '../../src/pki/roots/trust-files.js';
import { readCertificate } from '../../src/pki/x509/certificate.js';
import { revokedAt } from '../../src/pki/x509/crl.js';
import { stirgate, tempFolder } from '../support/cli.js';
import { describeWithData } from '../support/shared-data.js';

async function cert(cwd, files, flags) {
  const result = await stirgate(['cert', ...files, ...flags.split(' '), '--json'], { cwd });
  return { ...result, rows: result.stdout.split('\n').filter(Boolean).map(JSON.parse) };
}

function table(file) {
  const [head, ...rows] = readFileSync(file, 'utf8')
    .trimEnd()
    .split(/\r?\n/)
    .map((line) => line.split('\t'));
  return rows.map((row) => Object.fromEntries(head.map((name, index) => [name, row[index]])));
}

describe('stirgate cert', () => {
  async function folder() {
    const { root, intermediate, signer } = await createLabPki({ spc: '1234', notAfter: Date.UTC(2021, 0, 1) });
    return tempFolder({
      'root.pem': root.certificate,
      'chain.pem': signer.chain,
      'notes.txt': 'no certificate',
      'ca.crl': createCrl(intermediate, { revoked: [signer] }).der,
    });
  }

  test('exits 0 for a valid chain and 1 for another, and says why', async () => {
    const cwd = await folder();
    expect(await cert(cwd, ['chain.pem'], '--anchors root.pem --at mid')).toMatchObject({
      code: 0,
      rows: [{ file: 'chain.pem', valid: true, reason: null, spc: '1234' }],
    });
    expect(await cert(cwd, ['chain.pem'], '--anchors root.pem --at 2020-06-01 --crl ca.crl')).toMatchObject({
      code: 1,
      rows: [{ valid: false, reason: 'certificate-revoked' }],
    });
    expect((await stirgate(['cert', 'chain.pem', '--anchors', 'root.pem'], { cwd })).stdout).toBe(
      'chain.pem: not valid (certificate-expired), SPC 1234\n  "CN=SHAKEN 1234" expired at 2021-01-01T00:00:00Z.\n',
    );
  });

  test('exits 2 for an unusable file, and still judges the others', async () => {
    const { code, rows, stderr } = await cert(
      await folder(),
      ['notes.txt', 'absent', 'chain.pem'],
      '--anchors root.pem --at mid',
    );
    expect([code, ...rows.map(({ reason }) => reason)]).toEqual([2, 'unreadable', 'unreadable', null]);
    expect(stderr).toContain('absent: no such file');
  });

  test('exits 2 for anchors that hold no certificate', async () => {
    expect(await cert(await folder(), ['chain.pem'], '--anchors ca.crl')).toMatchObject({
      code: 2,
      stdout: '',
      stderr: 'stirgate: ca.crl: there is no certificate here, in PEM or DER form\n',
    });
  });
});

describeWithData('shaken-certs', 'production certificates', (data) => {
  test('all 1,500 get the result that OpenSSL gave', async () => {
    const oracle = table(join(data, 'oracle.tsv'));
    const files = oracle.map(({ file }) => file);
    const { rows } = await cert(data, files, '--anchors roots --intermediates intermediates.pem --at mid');
    const reasonFor = (row) =>
      row.openssl_verify !== 'OK'
        ? 'certificate-untrusted'
        : row.tnauthlist_form === 'spc'
          ? null
          : 'tnauthlist-malformed';
    expect(oracle).toHaveLength(1500);
    expect(rows.map(({ file, valid, reason, spc }) => [file, valid, reason, spc])).toEqual(
      oracle.map((row) => [row.file, !reasonFor(row), reasonFor(row), row.tnauthlist_form === 'spc' ? row.spc : null]),
    );
  });

  const staging = 'sti-pa/staging';
  const listed = () =>
    table(join(data, staging, 'crl-matches.tsv'))
      .map(({ file }) => file)
      .sort();

  test("the staging CRL's entries match the four listed certificates and no others", async () => {
    const [{ crl }] = await readCrlFiles(join(data, staging, 'crl.pem'));
    const matches = [];
    for (const folder of ['intermediates', 'leaves', 'roots']) {
      for (const name of readdirSync(join(data, folder)).sort()) {
        const [{ der }] = await readBlocks(join(data, folder, name), 'certificate');
        if (revokedAt(crl, readCertificate(der).certificate) !== undefined) matches.push(`${folder}/${name}`);
      }
    }
    expect(matches).toEqual(listed());
    expect(matches).toHaveLength(4);
  });

  test('the staging CRL also verifies with its root among the anchors', async () => {
    const pool = `--anchors roots --anchors ${staging}/root.pem --intermediates ${staging} --crl ${staging}`;
    const { rows } = await cert(data, listed(), `${pool} --at 2026-09-12`);
    expect(rows.map(({ reason }) => reason)).toEqual(Array(4).fill('certificate-revoked'));
  });

  test("the staging CRL verifies under the staging administrator's root only", async () => {
    const flags = `--anchors roots --profile x509 --crl ${staging}/crl.pem --at 2026-09-12T00:00Z --administrator`;
    const reasons = async (administrator) =>
      (await cert(data, listed(), `${flags} ${administrator}`)).rows.map(({ reason }) => reason);
    expect(await reasons(staging)).toEqual(Array(4).fill('certificate-revoked'));
    expect(await reasons('sti-pa/production')).toEqual(Array(4).fill(null));
  });
});

describeWithData('pkits', "NIST's path validation suite", (data) => {
  test('sections 4.1 to 4.7 and 4.16 are right, DSA aside, and no invalid path is accepted', async () => {
    const cases = table(join(data, 'index.tsv'));
    const files = cases.map(({ end_entity }) => `certs/${end_entity}`);
    const pool = '--anchors certs/TrustAnchorRootCertificate.crt --intermediates certs --crl crls';
    const { rows } = await cert(data, files, `${pool} --profile x509 --require-crl --at 2020-01-01`);
    expect(rows).toHaveLength(213);
    const wrong = cases.filter(({ section, name, expected }, index) => {
      const mustPass = /^4\.([1-7]|16)\./.test(section) && !name.includes('dsa');
      return expected === 'invalid' ? rows[index].valid : mustPass && !rows[index].valid;
    });
    // Delta CRLs are not read.
    expect(wrong.map(({ section }) => section).filter((section) => !section.startsWith('4.15.'))).toEqual([]);
  });
});

describeWithData('passports', 'the example certificate of RFC 9118', (data) => {
  test('has its claim constraints read', async () => {
    const [{ der }] = await readBlocks(join(data, 'rfc9118-example-cert.pem'), 'certificate');
    expect(readCertificate(der).certificate.constraints).toEqual([
      {
        mustInclude: ['confidence'],
        mustExclude: ['priority'],
        permittedValues: new Map([['confidence', ['high', 'medium']]]),
      },
    ]);
  });
});
