import { join } from 'node:path';
import { B2bua, type B2buaInputs } from '../../b2bua/b2bua.js';
import type { CallInfo } from '../../b2bua/dialogs/call-info.js';
import { drain } from '../../b2bua/drain.js';
import { Prober } from '../../b2bua/peers/health.js';
import { NameRefresh } from '../../b2bua/peers/name-refresh.js';
import { notePublicAddress, staleAddresses } from '../../b2bua/peers/public-address.js';
import { Registration } from '../../b2bua/peers/registration.js';
import { DialogJournal } from '../../b2bua/saving/journal.js';
import { hangUpOn, restoreCall } from '../../b2bua/saving/saved-call.js';
import type { SipStatus } from '../../b2bua/status.js';
import { systemClock, waitAtMost } from '../../base/clock.js';
import type { Context } from '../../base/context.js';
import { MEND_WATCHED_FILE, watchFiles } from '../../base/files/file-watch.js';
import { cannotListen, messageOf } from '../../base/input-error.js';
import { readPrompt } from '../../media/prompts.js';
import type { Settings } from '../../settings/settings.js';
import { type Dns, describeTarget, systemDns } from '../../sip/locator.js';
import { describeHop } from '../../sip/network.js';
import { RefusalStats } from '../../sip/refusals.js';
import type { Listener } from '../../sip/sockets/listener.js';
import { SocketNetwork } from '../../sip/sockets/socket-network.js';
import { b2buaOptions } from './b2bua-options.js';
import { TlsFiles } from './tls-files.js';

type SipParts = Context & Pick<B2buaInputs, 'screen' | 'signer' | 'observer' | 'traces'> & { dns?: Dns | undefined };

/** Start-up waits this long for DNS. Names that are slower are taken up when they come. */
const DNS_TIMEOUT = 3000;

/** The B2BUA on real sockets, with what runs beside it. */
export class SipService {
  readonly listeners: Listener[] = [];
  private readonly network: SocketNetwork;
  private readonly refusals: RefusalStats;
  private readonly b2bua: B2bua;
  private readonly names: NameRefresh;
  private readonly prober: Prober;
  private readonly registrations = new Map<string, Registration>();
  private readonly dialogs: DialogJournal;
  private promptWatch: { close(): void } | undefined;
  private readonly tlsFiles: TlsFiles;
  /** Until the saved calls are back, a BYE would wrongly get 481, so messages wait. */
  private early: Parameters<B2bua['receive']>[] | undefined = [];

  constructor(
    private readonly settings: Settings,
    private readonly parts: SipParts,
  ) {
    const { clock, log, dns = systemDns } = parts;
    const refusals = new RefusalStats(clock, log);
    this.refusals = refusals;
    this.tlsFiles = new TlsFiles(settings, parts);
    const network = new SocketNetwork({
      clock,
      log,
      refusals,
      tls: this.tlsFiles.atStart,
      idleTimeout: settings.limits['idle-connection'],
      maxConnections: settings.limits.connections,
      isKnown: (address) => this.b2bua.directory.isKnown(address),
      namesOf: (address) => this.b2bua.directory.namesOf(address),
      lost: (hop) => {
        for (const registration of this.registrations.values()) registration.connectionLost(hop);
      },
      hopsInUse: () => this.b2bua.calls.connectionsInUse(),
      receive: (wire, source, fault) => {
        if (!this.early) this.b2bua.receive(wire, source, fault);
        else if (this.early.length < 10_000) this.early.push([wire, source, fault]);
      },
    });
    this.network = network;
    this.b2bua = new B2bua({
      ...parts,
      network,
      refusals,
      options: b2buaOptions(settings),
      nextTurn: setImmediate,
    });
    this.names = new NameRefresh({
      clock,
      log,
      dns,
      prepareFor: (hop) => network.prepareFor(hop),
      onOwnAddress: () => {
        for (const registration of this.registrations.values()) registration.followAddress();
      },
    });
    this.prober = new Prober(this.b2bua, (destination, response) => {
      const { peer } = destination;
      if (peer.kind !== 'trunk') return;
      if (peer.options.register) this.registrations.get(peer.name)?.probeAnswered(destination, response);
      else notePublicAddress(this.b2bua, peer, destination, response);
    });
    this.dialogs = new DialogJournal(join(settings.data, 'dialogs.jsonl'), this.b2bua.calls, parts);
    this.loadPrompt();
  }

  get ivr() {
    return this.b2bua.ivr;
  }

  get standingCalls(): CallInfo[] {
    return [...this.b2bua.calls.established].map(({ call }) => call);
  }

  async bind(): Promise<void> {
    for (const [index, { transport, address, port }] of this.settings.listen.entries()) {
      try {
        this.listeners.push(await this.network.listen(transport, address, port));
      } catch (error) {
        throw this.settings.errorAt(['listen', index], cannotListen(describeHop({ transport, address, port }), error));
      }
    }
  }

  async start(): Promise<void> {
    const { b2bua } = this;
    await waitAtMost(systemClock, DNS_TIMEOUT, this.names.start(b2bua.directory));
    await this.restoreCalls();
    const early = this.early ?? [];
    this.early = undefined;
    for (const message of early) b2bua.receive(...message);
    this.tlsFiles.watch((material) => this.network.useCertificate(material));
    this.promptWatch = watchFiles([this.settings.challenge.prompt], () => this.loadPrompt());
    this.prober.start();
    for (const trunk of b2bua.directory.trunks) {
      const { register } = trunk.options;
      if (register)
        this.registrations.set(trunk.name, new Registration(b2bua, trunk, register.user, register.lifetime));
    }
    for (const registration of this.registrations.values()) registration.start();
  }

  status(): SipStatus {
    const { calls, counts, directory, draining, layer, load } = this.b2bua;
    const pbxTargets = new Map<string, boolean>();
    for (const { target, destinations } of directory.pbx.targets) {
      pbxTargets.set(
        describeTarget(target),
        destinations.some(({ up }) => up),
      );
    }
    return {
      draining,
      overloaded: load.overloaded,
      sinceShed: load.sinceShed,
      activeCalls: calls.active,
      transactions: layer.size,
      connections: this.network.connections,
      pbxTargets: [...pbxTargets].map(([target, up]) => ({ target, up })),
      trunks: directory.trunks.map((trunk) => {
        const { name, options, lastHeard, privateMedia, seenFrom, keysInClearAt } = trunk;
        const { state: registration = 'off', problem: registrationProblem } = this.registrations.get(name) ?? {};
        const failures = trunk.destinations().map(({ failure }) => failure);
        const hasTarget = options.targets.length > 0;
        const failure = hasTarget && failures.every(Boolean) ? (failures[0] ?? 'its target has no address') : undefined;
        const way = { hasTarget, failure, fallback: options.fallback, seenFrom, staleAddresses: staleAddresses(trunk) };
        return {
          name,
          mode: options.mode,
          lastHeard,
          registration,
          registrationProblem,
          privateMedia,
          keysInClearAt,
          ...way,
        };
      }),
      unheardChallenges: this.b2bua.ivr.unheard,
      counts,
      refusals: this.refusals.counts,
      strangers: this.refusals.recentUnknownSources,
    };
  }

  reload(): void {
    this.tlsFiles.reload();
    this.loadPrompt();
  }

  drain(time: number, hangUp: boolean, cutShort?: AbortSignal): Promise<void> {
    return drain(this.b2bua, time, hangUp, cutShort);
  }

  async close(): Promise<void> {
    for (const part of [
      this.names,
      this.prober,
      this.b2bua.load,
      this.b2bua.pbxBindings,
      ...this.registrations.values(),
    ])
      part.stop();
    this.tlsFiles.close();
    this.promptWatch?.close();
    // No message may change a call after its last save, and the next run must not get the ports before that save.
    this.early = [];
    for (const call of [...this.b2bua.calls.atIvr]) call.stop();
    await this.dialogs.journal.close();
    await this.network.close();
    for (const bridge of this.b2bua.calls.established) bridge.end();
  }

  private loadPrompt(): void {
    const { prompt } = this.settings.challenge;
    const { ivr } = this.b2bua;
    try {
      if (prompt) ivr.prompt = readPrompt(prompt);
      this.parts.findings.clear('prompt');
    } catch (error) {
      const effect = `challenge.prompt is bad, so callers hear the ${ivr.prompt ? 'last good' : 'built-in'} one`;
      this.parts.findings.raise('prompt', { effect, cause: messageOf(error), fix: MEND_WATCHED_FILE });
    }
  }

  private async restoreCalls(): Promise<void> {
    const { calls, log } = this.b2bua;
    await this.dialogs.journal.open();
    const saved = this.dialogs.saved.splice(0);
    const restored = saved.filter((call) => restoreCall(this.b2bua, call)).length;
    if (restored > 0) log.info('took over established calls', { calls: restored });
    if (restored < saved.length) log.warn('forgot calls of trunks that are gone', { calls: saved.length - restored });
    for (const leg of this.dialogs.stranded.splice(0)) hangUpOn(this.b2bua, leg);
    calls.journal = this.dialogs;
    void this.dialogs.journal.save();
  }
}
