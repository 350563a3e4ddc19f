import { join } from 'node:path';
import type { SipStatus } from '../b2bua/status.js';
import { type Clock, systemClock } from '../base/clock.js';
import { type Alarm, type Finding, Findings, published } from '../base/findings.js';
import type { Log } from '../base/log.js';
import { AuditTrail } from '../http/api/audit.js';
import type { AskingPbx } from '../http/shared/parts.js';
import type { FeedStatus } from '../lists/feed-file.js';
import { recordLaterNews } from '../screen/scoring.js';
import type { Settings } from '../settings/settings.js';
import { checkSipSettings } from '../settings/sip-checks.js';
import type { Dns } from '../sip/locator.js';
import type { Transport } from '../sip/network.js';
import { Traces } from '../sip/trace/traces.js';
import { DataFolder } from '../store/data-folder.js';
import { findInCalls } from './findings/in-calls.js';
import { lastQueryIn, outcomesMissing, PbxQueries } from './findings/in-pbx-requests.js';
import { settingsCheck } from './findings/in-settings.js';
import { findInSip } from './findings/in-sip.js';
import { RecentCalls } from './findings/recent-calls.js';
import { watchSurges } from './findings/surge.js';
import { waitForLearn, watchInbox } from './learning/inbox.js';
import { trustSources } from './reloading/trust-sources.js';
import { openAlerts } from './wiring/alerts.js';
import { callObserver } from './wiring/call-observer.js';
import { countingEnds, countStanding } from './wiring/concurrent.js';
import { type HttpService, openHttp } from './wiring/http.js';
import { openLearning, pastCallParts } from './wiring/learning.js';
import { openLiveSigner } from './wiring/live-signer.js';
import { CallReports } from './wiring/reports.js';
import { openScreen } from './wiring/screen.js';
import { SipService } from './wiring/sip.js';
import { openCallLog, openState } from './wiring/store.js';
import { readNumbers, trunkProfiles } from './wiring/trunk-profiles.js';

export interface Service {
  /** As bound. `name` is `udp://address:port`. */
  listeners: { transport: Transport; address: string; port: number; name: string }[];
  httpUrl: string | undefined;
  status(): SipStatus;
  /** The files and stores that need mending. */
  alarms(): Alarm[];
  feeds(): FeedStatus[];
  findings(): Finding[];
  /** Reads rules, lists, roots, signing keys and TLS files again. */
  reload(): Promise<void>;
  /** Refuses new calls and waits, as the `stop` settings say, for the others. */
  drain(cutShort?: AbortSignal): Promise<void>;
  /** Stops at once. Answered calls are saved for the next run. */
  stop(): Promise<void>;
}

export interface ServiceOptions {
  log: Log;
  clock?: Clock;
  dns?: Dns;
}

/** All that a start checks before it opens a port. */
function checkStart(settings: Settings): void {
  for (const check of [checkSipSettings, trunkProfiles, trustSources]) check(settings);
  readNumbers(settings, ['spam', 'traps'], settings.spam.traps);
}

/**
 * Wires the whole service together. Only the settings, a port or another instance's lock can make it throw, and the
 * parts that had started are then closed again. Any other bad file raises an alarm.
 */
export async function startService(
  settings: Settings,
  { log, clock = systemClock, dns }: ServiceOptions,
): Promise<Service> {
  const opened: { close(): Promise<void> }[] = [];
  const keep = <Part extends { close(): Promise<void> } | undefined>(part: Part) => {
    if (part) opened.push(part);
    return part;
  };
  const closeAll = async () => {
    for (let part = opened.pop(); part; part = opened.pop()) await part.close();
  };

  try {
    checkSipSettings(settings);
    const findings = new Findings(log);
    const context = { clock, log, findings, fileChecks: [] };
    const data = keep(new DataFolder(settings.data, context));
    await waitForLearn(settings.data, log);
    keep(findings.remind(clock));
    const signer = keep(await openLiveSigner(settings, context));
    const state = keep(await openState(settings, context));
    const learning = keep(await openLearning(settings, context, state.dialled(clock.now())));
    const { scoring } = learning;
    const screening = keep(await openScreen(settings, { ...context, state, scoring, persist: true, watch: true }));
    const traces = new Traces(clock);
    const callLog = keep(await openCallLog(settings, context, traces));
    recordLaterNews(callLog, scoring);
    const audit = new AuditTrail(join(settings.data, 'audit.jsonl'), context);
    const reports = new CallReports(scoring, callLog, audit, context);
    let http: HttpService | undefined;
    const recent = new RecentCalls(clock);
    const recording = callObserver(log, callLog, { scoring, reports }, (decision, delay, outcome) => {
      recent.add(decision, outcome);
      http?.observe(decision, delay, outcome);
    });
    const observer = countingEnds(state.concurrent, scoring.reputation, clock, recording);
    const sip = keep(new SipService(settings, { ...context, dns, signer, observer, traces, screen: screening.screen }));
    const queries = new PbxQueries(clock, settings.listen.length === 0);
    if (settings.listen.length === 0) queries.askedAt = await lastQueryIn(callLog);
    recent.followOutcomes(scoring);
    const pbx: AskingPbx = {
      asked: observer.inbound,
      answered: (status) => queries.answered(status),
      question() {
        const question = sip.ivr.question();
        return { ...question, wait: question.wait / 1000 };
      },
      prompt: (digit) => sip.ivr.promptOf(digit),
    };
    const sipStatus = () => sip.status();
    const site = { country: settings.country, trunks: trunkProfiles(settings), recent };
    findings.addCheck(() => [
      ...findInSip(sip.status(), site, clock.now()),
      ...findInCalls(recent, site.trunks, clock.monotonic()),
      ...queries.findings(),
      ...outcomesMissing(scoring.reputation.memory.lines.site(clock.now())),
    ]);
    findings.addCheck(watchSurges(scoring.reputation, clock));
    const settingsChanged = settings.file ? settingsCheck(settings.file, checkStart) : () => [];
    findings.addCheck(settingsChanged);
    const saved = async () =>
      (await Promise.all([learning.file.saved(), callLog.status().state === 'ok' && callLog.flush()]))[0];
    await sip.bind();
    http = keep(await openHttp(settings, { ...context, screening, callLog, state, reports, pbx, saved, sipStatus }));
    await sip.start();
    countStanding(state.concurrent, sip.standingCalls, clock.monotonic());
    keep(await openAlerts(settings, { ...context, callLog, webRoots: screening.webRoots, httpUrl: http?.url }));
    const judging = () => pastCallParts(settings, scoring, screening.policies());
    keep(watchInbox({ ...context, data: settings.data, judging, learned: learning.file, callLog }));
    keep(data.watch());
    return {
      listeners: sip.listeners,
      httpUrl: http?.url,
      status: sipStatus,
      findings: () => findings.all().map(published),
      alarms: () => findings.alarms,
      feeds: screening.feeds,
      async reload() {
        for (const { text, fix } of settingsChanged())
          log.warn('a reload does not read the settings', { problem: text, fix });
        sip.reload();
        http?.reload();
        await Promise.all([signer?.reload(), screening.reload()]);
      },
      drain: (cutShort) => sip.drain(settings.stop.drain, settings.stop['hang-up'], cutShort),
      stop: closeAll,
    };
  } catch (error) {
    await closeAll();
    throw error;
  }
}
