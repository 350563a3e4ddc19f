import type { Context } from '../../base/context.js';
import { MEND_WATCHED_FILE, watchFiles } from '../../base/files/file-watch.js';
import { messageOf } from '../../base/input-error.js';
import type { OutboundSigner } from '../../identity/signing/outbound-signer.js';
import { NumberSetSigner, type SigningSet, type UnusableSet } from '../../identity/signing/outbound-signer.js';
import type { Settings } from '../../settings/settings.js';
import { signingSets } from './signer.js';

export interface LiveSigner extends OutboundSigner {
  /** It never rejects. */
  reload(): Promise<void>;
  close(): Promise<void>;
}

/** A signer that takes up renewed keys. A set whose files are bad keeps its last good pair, or signs nothing. */
export async function openLiveSigner(
  settings: Settings,
  { clock, log, findings }: Context,
): Promise<LiveSigner | undefined> {
  const written = signingSets(settings, { clock, log });
  if (written.length === 0) return undefined;
  const sets: (SigningSet | UnusableSet)[] = written.map(({ numbers }) => ({ numbers }));
  let signer = new NumberSetSigner(sets, clock, settings.country);

  async function load(): Promise<boolean> {
    const faults: string[] = [];
    for (const [index, { open }] of written.entries()) {
      try {
        sets[index] = await open();
      } catch (error) {
        faults.push(messageOf(error));
      }
    }
    signer = new NumberSetSigner(sets, clock, settings.country);
    const effect = sets.every((set) => 'key' in set)
      ? 'cannot reload a signing key; the old one stays in use'
      : 'calls that need this signing key leave unsigned';
    if (faults.length > 0) findings.raise('signing', { effect, cause: faults.join('; '), fix: MEND_WATCHED_FILE });
    else findings.clear('signing');
    return faults.length === 0;
  }

  let loading: Promise<unknown> = load();
  const reload = async () => {
    loading = loading.then(load).then((ok) => ok && log.info('reloaded the signing keys'));
    await loading;
  };
  const watch = watchFiles(
    settings.signing.flatMap(({ key, certificate }) => [key, certificate]),
    reload,
  );
  await loading;
  return {
    signsFor: (number) => signer.signsFor(number),
    sign: (request, options) => signer.sign(request, options),
    signDiversion: (request) => signer.signDiversion(request),
    reload,
    async close() {
      watch.close();
      await loading;
    },
  };
}
