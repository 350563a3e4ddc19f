import { once } from 'node:events';
import { request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, onTestFinished, vi } from 'vitest';
import { systemClock } from '../../src/base/clock.js';
import { Findings } from '../../src/base/findings.js';
import { AuditTrail } from '../../src/http/api/audit.js';
import { signMessage } from '../../src/identity/signing/signer.js';
import { createLabPki } from '../../src/lab/pki/pki.js';
import { startRepository } from '../../src/lab/repository.js';
import { spoken } from '../../src/media/prompts.js';
import { recordLaterNews } from '../../src/screen/scoring.js';
import { findInSip } from '../../src/service/findings/in-sip.js';
import { RecentCalls } from '../../src/service/findings/recent-calls.js';
import { openHttp } from '../../src/service/wiring/http.js';
import { CallReports } from '../../src/service/wiring/reports.js';
import { openScreen } from '../../src/service/wiring/screen.js';
import { openCallLog, openState } from '../../src/service/wiring/store.js';
import { trunkProfiles } from '../../src/service/wiring/trunk-profiles.js';
import { settingsFrom } from '../../src/settings/settings.js';
import { SipRequest } from '../../src/sip/message.js';
import { tempFolder } from '../support/cli.js';

export const TOKEN = 'the-token-of-the-http-tests';
export const CALLER = '+12025550100';
export const CALLED = '+12025550123';

export const LIST_RULES = `rules:
  - { name: friends, if: { caller-in: lists/allowed.csv }, then: { action: allow } }
  - { name: pests, if: { caller-in: lists/blocked.csv }, then: { action: reject } }
`;

/** A signer whose certificate is on a loopback repository, for the tests of one file. */
export function useLab(signerOptions) {
  const lab = {};
  beforeAll(async () => {
    const { root, signer } = await createLabPki({ spc: '1234', ...signerOptions });
    lab.repository = await startRepository();
    const url = lab.repository.publish('signer.pem', signer.chain);
    Object.assign(lab, { url, chain: signer.chain });
    lab.files = { 'roots.pem': root.certificate, 'web-ca.pem': lab.repository.ca };
    lab.keys = { country: 'US', trust: { anchors: 'roots.pem' }, fetch: { ca: 'web-ca.pem', allow: '127.0.0.1' } };
    lab.sign = async (request, options) => {
      const result = await signMessage(request, {
        key: signer.privateKey,
        url,
        at: Date.now(),
        attest: 'A',
        ...options,
      });
      if (!result.signed) throw new Error(result.reason);
      return request;
    };
    lab.identity = async (options) => (await lab.sign(invite(options), options)).get('identity');
  });
  afterAll(() => lab.repository.close());
  return lab;
}

export function invite({ from = CALLER, to = CALLED, name = '' } = {}) {
  return new SipRequest('INVITE', `sip:${to}@pbx.example.com`)
    .add('Via', 'SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1')
    .add('From', `"${name}" <sip:${from}@carrier.example.net>;tag=1`)
    .add('To', `<sip:${to}@pbx.example.com>`)
    .add('Call-ID', crypto.randomUUID())
    .add('CSeq', '1 INVITE');
}

/** The real screen, call log and web server. Only the SIP side's status is the test's to set. */
export async function startWeb(lab, { files, keys, http, clock = systemClock, token = TOKEN, folder } = {}) {
  const home =
    folder ??
    tempFolder({
      ...lab.files,
      'policies/default.yaml': LIST_RULES,
      'policies/lists/allowed.csv': '',
      'policies/lists/blocked.csv': '',
      ...files,
    });
  const all = { ...lab.keys, policies: 'policies', http: { listen: '127.0.0.1:0', ...http }, ...keys };
  const settings = settingsFrom(all, home);
  const lines = [];
  const at = (level) => (message, fields) => lines.push({ level, message, ...fields });
  const log = { info: at('info'), warn: at('warn'), error: at('error') };
  const sip = {
    draining: false,
    overloaded: false,
    activeCalls: 0,
    strangers: [],
    transactions: 0,
    connections: 0,
    pbxTargets: [{ target: 'udp://127.0.0.2:5060', up: true }],
    trunks: [{ name: 'carrier', mode: 'b2bua', lastHeard: undefined, registration: 'off' }],
    counts: { inbound: 0, outbound: 0, shed: 0, malformed: 0, forbidden: 0, screeningErrors: 0, failovers: 0 },
  };
  const closing = (part) => {
    onTestFinished(() => part.close());
    return part;
  };
  const findings = new Findings(log);
  const state = closing(await openState(settings, { clock, log, findings }));
  const callLog = closing(await openCallLog(settings, { clock, log, findings }));
  const screening = closing(await openScreen(settings, { clock, log, findings, state, watch: false }));
  recordLaterNews(callLog, screening.scoring);
  vi.stubEnv('STIRGATE_TOKEN', token);
  const audit = new AuditTrail(join(settings.data, 'audit.jsonl'), { clock, log, findings });
  const reports = new CallReports(screening.scoring, callLog, audit, { clock, log });
  const pbx = { asked() {}, answered() {}, prompt: () => spoken('goodbye') };
  const saved = () => callLog.flush().then(() => true);
  const parts = {
    clock,
    log,
    findings,
    state,
    callLog,
    screening,
    reports,
    pbx,
    saved,
    sipStatus: () => sip,
  };
  const site = { trunks: trunkProfiles(settings), recent: new RecentCalls(clock) };
  findings.addCheck(() => findInSip(sip, site, clock.now()));
  const server = closing(await openHttp(settings, parts).finally(vi.unstubAllEnvs));

  /** Sends the token unless `token` is null. A `body` that is no string or Buffer goes as JSON. */
  async function ask(
    path,
    { body, method = body === undefined ? 'GET' : 'POST', token = TOKEN, headers, ...rest } = {},
  ) {
    const request = (server.url.startsWith('https') ? httpsRequest : httpRequest)(server.url + path, {
      method,
      agent: false,
      headers: {
        ...(token !== null && { authorization: `Bearer ${token}` }),
        ...(body !== undefined && { 'content-type': 'application/json' }),
        ...headers,
      },
      ...rest,
    });
    request.end(typeof body === 'object' && !Buffer.isBuffer(body) ? JSON.stringify(body) : body);
    const [response] = await once(request, 'response');
    const content = await text(response);
    const isJson = response.headers['content-type']?.startsWith('application/json');
    return { status: response.statusCode, headers: response.headers, body: isJson ? JSON.parse(content) : content };
  }

  /** Screens and logs a call as the B2BUA does. `atPbx` is how it ends unless it is rejected. */
  async function place(request, atPbx = { result: 'answered', code: 200 }) {
    const decision = await screening.screen.screen(request, 'carrier');
    const { rejection } = decision.action;
    const id = callLog.record(decision, rejection ? { result: 'rejected', code: rejection.code } : atPbx);
    server.observe(decision, 2);
    await callLog.flush();
    return { id, action: decision.action.type };
  }

  return { folder: home, server, lines, sip, callLog, screening, ask, place };
}
