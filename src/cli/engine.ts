// Suits V8 to many short calls. docs/performance.md says what each setting gains.
import { getHeapSpaceStatistics, setFlagsFromString } from 'node:v8';

const FLAGS = [
  // V8 otherwise guesses that some of a call's objects will live long, and they then keep all the rest alive.
  '--no-allocation-site-pretenuring',
  // A young collection is too short for helper threads to be worth waking.
  '--no-parallel-scavenge',
  // On a large machine the heap would grow to four times what is in use.
  '--heap-growing-percent=100',
];
/** A call runs through much code, but through each part only once, so V8 would take hours to find it worth optimising. */
const OPTIMISE_SOONER: Record<string, string[]> = {
  // By Node's version, since V8 renames these and complains of a name that it does not know.
  20: ['--interrupt-budget=20000'],
  24: ['--invocation-count-for-maglev=100', '--invocation-count-for-turbofan=600'],
};
/** Where the young generation stops doubling. Node 24 would let it take over 100 MB. */
const YOUNG_BYTES = 24 * 2 ** 20;
const CHECK_INTERVAL = 1000;

/** It must run before much is loaded. */
export function tuneEngineForCalls(): void {
  const sooner = OPTIMISE_SOONER[Number.parseInt(process.versions.node, 10)] ?? [];
  for (const flag of [...FLAGS, ...sooner]) setFlagsFromString(flag);
  limitYoungGeneration();
}

/** V8 reads its own limit only as Node starts, but reads the factor of growth each time. Loading the code needs none. */
function limitYoungGeneration(): void {
  let factor = 1;
  const apply = () => setFlagsFromString(`--semi-space-growth-factor=${factor}`);
  apply();
  setInterval(() => {
    const young = getHeapSpaceStatistics().find(({ space_name }) => space_name === 'new_space');
    const wanted = (young?.space_size ?? 0) < YOUNG_BYTES ? 2 : 1;
    if (wanted === factor) return;
    factor = wanted;
    apply();
  }, CHECK_INTERVAL).unref();
}
