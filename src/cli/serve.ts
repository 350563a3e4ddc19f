import type { Command } from 'commander';
import { reportBug } from '../base/log.js';
import { VERSION } from '../base/version.js';
import { createLogger, type Logger } from '../service/logger.js';
import { type Service, startService } from '../service/service.js';
import { loadSettings, type Settings } from '../settings/settings.js';
import { configFile, configOption } from './options.js';

const EXIT_TIMEOUT = 2000;

export function register(program: Command): void {
  program
    .command('serve')
    .description('run the service; SIGHUP reloads rules, roots, keys and TLS files, and SIGTERM drains and stops')
    .addOption(configOption())
    .option('--hang-up', 'on stopping, end answered calls instead of leaving them to the next run')
    .action(async (options: { config?: string; hangUp?: boolean }) => {
      const settings = loadSettings(configFile(options.config));
      if (options.hangUp) settings.stop['hang-up'] = true;
      const log = createLogger(settings.log);
      try {
        await serve(settings, log);
      } finally {
        await log.close();
        endEvenIfStuck();
      }
    });
}

/** A write to a stopped terminal, or to a pipe that blocks, holds a thread that even `process.exit` would wait for. */
function endEvenIfStuck(): void {
  const end = () => process.removeAllListeners('SIGTERM').kill(process.pid, 'SIGTERM');
  setTimeout(end, EXIT_TIMEOUT).unref();
}

async function serve(settings: Settings, log: Logger): Promise<void> {
  const first = new AbortController();
  const second = new AbortController();
  const stopAsked = new Promise((resolve) => first.signal.addEventListener('abort', resolve));
  let service: Service | undefined;
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => (first.signal.aborted ? second : first).abort());
  process.on('SIGHUP', () => void service?.reload());

  // The clock's timers keep no process alive, and parts may wait on them while no socket is open.
  const keepAlive = setInterval(() => {}, 60_000);
  try {
    service = await startService(settings, { log });
    // A bug in one call's timer must not end every other call.
    process.on('uncaughtException', (error) => reportBug(log, 'the service', error));
    log.info('ready', { listen: service.listeners.map(({ name }) => name), http: service.httpUrl, version: VERSION });
    await stopAsked;
    log.info('stopping; a second signal skips the wait', { calls: service.status().activeCalls });
    await service.drain(second.signal);
    const established = service.status().activeCalls;
    await service.stop();
    log.info('stopped', { callsLeftStanding: established });
  } finally {
    clearInterval(keepAlive);
  }
}
