import { Histogram, Registry } from 'prom-client';
import { TimeSlice } from '../../base/time-slice.js';
import { STATUSES, type Status } from '../../identity/verdict.js';
import { challengeOf, type Decision, type Outcome } from '../../screen/decision.js';
import { ACTION_NAMES, CHALLENGE_RESULTS } from '../../store/call-log/call-record.js';

/** A number, or one per value of the metric's label. Undefined leaves the metric without a sample. */
export type MetricValue = number | boolean | undefined | Record<string, number | boolean> | Map<string, number>;

/** A metric that is read when it is scraped. Its name says its type: a counter's ends in `_total`. */
export interface MetricSource {
  name: string;
  help: string;
  label?: string;
  read(): MetricValue;
}

const DELAY_BUCKETS = [0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5];

const zeroes = <Key extends string>(keys: readonly Key[]) =>
  Object.fromEntries(keys.map((key) => [key, 0])) as Record<Key, number>;

/** Calls add to plain numbers; labels are dealt with only at a scrape. */
export class Metrics {
  private readonly registry = new Registry();
  private readonly sources: MetricSource[] = [];
  readonly contentType = this.registry.contentType;
  apiScreeningErrors = 0;
  private readonly verdicts = zeroes<Status>(STATUSES);
  private readonly attestations = zeroes(['A', 'B', 'C']);
  private readonly actions = zeroes(ACTION_NAMES);
  private readonly monitored = zeroes(ACTION_NAMES);
  private readonly challenges = zeroes(CHALLENGE_RESULTS);
  private readonly delay = new Histogram({
    name: 'stirgate_added_delay_seconds',
    help: 'Time from receiving a call to having decided on it.',
    buckets: DELAY_BUCKETS,
    registers: [this.registry],
  });

  private readonly scores = new Histogram({
    name: 'stirgate_score',
    help: 'The spam score of screened calls.',
    buckets: [10, 20, 30, 40, 50, 60, 70, 80, 90, 100],
    registers: [this.registry],
  });

  constructor() {
    const counted = (name: string, label: string, help: string, counts: MetricValue) =>
      this.add({ name, label, help, read: () => counts });
    counted('verdicts_total', 'status', 'Screened calls by verdict.', this.verdicts);
    counted('attestations_total', 'attest', 'Verified SHAKEN calls by attestation.', this.attestations);
    counted('actions_total', 'action', 'Screened calls by what was done.', this.actions);
    counted('monitored_actions_total', 'action', 'What enforcing would have done instead.', this.monitored);
    counted('challenges_total', 'result', 'Calls that a rule challenged, or would have, by result.', this.challenges);
  }

  observe(decision: Decision, addedDelay: number, outcome?: Outcome): void {
    const { verdict, action, wouldBe } = decision;
    const challenge = challengeOf(decision, outcome);
    if (challenge) this.challenges[challenge.result]++;
    this.verdicts[verdict.status]++;
    this.actions[action.type]++;
    if (verdict.attest) this.attestations[verdict.attest]++;
    if (wouldBe) this.monitored[wouldBe.type]++;
    if (decision.assessment) this.scores.observe(decision.assessment.score);
    this.delay.observe(addedDelay / 1000);
  }

  add(source: MetricSource): void {
    this.sources.push(source);
  }

  /** Prometheus's text format. There is a line for each rule, and the library would write thousands in one step. */
  async text(): Promise<string> {
    const slice = new TimeSlice();
    let text = await this.registry.metrics();
    for (const { name, help, label, read } of this.sources) {
      const family = `stirgate_${name}`;
      const reading = read();
      text += `\n# HELP ${family} ${help}\n# TYPE ${family} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`;
      if (reading === undefined) continue;
      if (typeof reading !== 'object') text += `${family} ${Number(reading)}\n`;
      else {
        for (const [key, value] of reading instanceof Map ? reading : Object.entries(reading)) {
          if (slice.isOver) await slice.next();
          text += `${family}{${label}="${escaped(key)}"} ${Number(value)}\n`;
        }
      }
    }
    return text;
  }
}

const escaped = (value: string) => value.replace(/[\\"\n]/g, (mark) => (mark === '\n' ? '\\n' : `\\${mark}`));
