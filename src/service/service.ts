import { join } from 'node:path';
import type { SipStatus } from '../b2bua/status.js';
import { type Alarm, Alarms } from '../base/alarms.js';
import { type Clock, systemClock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import { AuditTrail } from '../http/api/audit.js';
import type { AskingPbx } from '../http/shared/parts.js';
import type { FeedStatus } from '../policy/lists/feed-status.js';
import { recordWhatIsTold } from '../screen/record-call.js';
import type { Settings } from '../settings/settings.js';
import { checkSipSettings } from '../settings/sip-checks.js';
import type { Dns } from '../sip/locator.js';
import type { Transport } from '../sip/network.js';
import { DataFolder } from '../store/data-folder.js';
import { callObserver } from './call-observer.js';
import { type Finding, published, worstFirst } from './findings/finding.js';
import { findingsOf } from './findings/findings.js';
import { lastQueryIn, PbxQueries } from './findings/pbx-queries.js';
import { RecentCalls } from './findings/recent-calls.js';
import { waitForLearn, watchInbox } from './learning/inbox.js';
import { openLiveSigner } from './live-signer.js';
import { openAlerts } from './open-alerts.js';
import { type HttpService, openHttp } from './open-http.js';
import { openLearning, pastCallParts } from './open-learning.js';
import { openScreen } from './open-screen.js';
import { SipService } from './open-sip.js';
import { openCallLog, openState } from './open-store.js';
import { CallReports } from './reports.js';
import { trunkProfiles } from './trunk-profiles.js';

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
    const alarms = new Alarms(log);
    const around = { clock, log, alarms };
    const data = keep(new DataFolder(settings.data, around));
    await waitForLearn(settings.data, log);
    keep(alarms.remind(clock));
    const signer = keep(await openLiveSigner(settings, around));
    const state = keep(await openState(settings, around));
    const learning = keep(await openLearning(settings, around, state.dialled(clock.now())));
    const { scoring } = learning;
    const screening = keep(await openScreen(settings, { ...around, state, scoring, persist: true, watch: true }));
    const callLog = keep(await openCallLog(settings, around));
    recordWhatIsTold(callLog, scoring);
    const audit = new AuditTrail(join(settings.data, 'audit.jsonl'), around);
    const reports = new CallReports(scoring, callLog, audit, around);
    let http: HttpService | undefined;
    let alerts: Awaited<ReturnType<typeof openAlerts>>;
    const recent = new RecentCalls(clock);
    const observer = callObserver(log, callLog, { scoring, reports }, (decision, delay, outcome) => {
      recent.add(decision, outcome);
      http?.observe(decision, delay, outcome);
    });
    const sip = keep(new SipService(settings, { ...around, dns, signer, observer, screen: screening.screen }));
    const queries = new PbxQueries(clock, settings.listen.length === 0);
    if (settings.listen.length === 0) queries.askedAt = await lastQueryIn(callLog);
    recent.followOutcomes(scoring);
    const pbx: AskingPbx = {
      asked: observer.inbound,
      answered: (status) => queries.answered(status),
      question() {
        const question = sip.voice.question();
        return { ...question, wait: question.wait / 1000 };
      },
      prompt: (digit) => sip.voice.promptOf(digit),
    };
    const sipStatus = () => sip.status();
    const { webRoots, trust } = screening;
    const watched = {
      ...around,
      country: settings.country,
      trunks: trunkProfiles(settings),
      recent,
      queries,
      lines: scoring.reputation.memory.lines,
      sip: sipStatus,
      trust: trust.status,
    };
    const found = () => findingsOf(watched);
    const findings = () => worstFirst([...found(), ...(alerts?.findings() ?? [])]).map(published);
    const saved = async () =>
      (await Promise.all([learning.file.saved(), callLog.status().state === 'ok' && callLog.flush()]))[0];
    await sip.bind();
    http = keep(
      await openHttp(settings, { ...around, screening, callLog, state, reports, pbx, saved, sipStatus, findings }),
    );
    await sip.start();
    alerts = keep(await openAlerts(settings, { ...around, callLog, webRoots, httpUrl: http?.url, findings: found }));
    const judging = () => pastCallParts(settings, scoring, screening.policies());
    keep(watchInbox({ ...around, data: settings.data, judging, learned: learning.file, callLog }));
    keep(data.keep([http, sip, state, learning, screening, callLog].filter((part) => part !== undefined)));
    return {
      listeners: sip.listeners,
      httpUrl: http?.url,
      status: sipStatus,
      findings,
      alarms: () => alarms.standing,
      feeds: screening.feeds,
      async reload() {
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
