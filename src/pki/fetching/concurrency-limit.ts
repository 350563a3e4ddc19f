import { FetchError } from '../../base/http/exchange.js';

const MOST_WAITING = 4096;
const MOST_WAITING_PER_HOST = 1024;

export const busy = () => new FetchError('fetch-busy', 'too many other fetches are under way');

interface Host {
  running: number;
  waiting: Set<() => void>;
}

/** Caps the fetches in flight, in all and for each host. A freed slot goes to the waiting host that has fewest. */
export class ConcurrencyLimit {
  private readonly hosts = new Map<string, Host>();
  running = 0;
  private waiting = 0;

  constructor(
    private readonly most: number,
    private readonly mostPerHost: number,
  ) {}

  /** Resolves with the function that frees the slot. */
  take(name: string, signal: AbortSignal): Promise<() => void> {
    const host = this.hosts.get(name) ?? { running: 0, waiting: new Set() };
    if (this.waiting >= MOST_WAITING || host.waiting.size >= MOST_WAITING_PER_HOST) return Promise.reject(busy());
    this.hosts.set(name, host);
    return new Promise((resolve, reject) => {
      const leaveQueue = () => host.waiting.delete(start) && this.waiting-- > 0;
      const forgetIfIdle = () => host.running + host.waiting.size === 0 && this.hosts.delete(name);
      const start = () => {
        leaveQueue();
        host.running++;
        this.running++;
        resolve(() => {
          host.running--;
          this.running--;
          forgetIfIdle();
          this.startNext();
        });
      };
      if (this.running < this.most && host.running < this.mostPerHost) return start();
      host.waiting.add(start);
      this.waiting++;
      signal.addEventListener('abort', () => {
        if (!leaveQueue()) return;
        forgetIfIdle();
        reject(busy());
      });
    });
  }

  private startNext(): void {
    let next: Host | undefined;
    for (const host of this.hosts.values()) {
      if (host.waiting.size > 0 && host.running < (next?.running ?? this.mostPerHost)) next = host;
      if (next?.running === 0) break;
    }
    const [start] = next?.waiting ?? [];
    start?.();
  }
}
