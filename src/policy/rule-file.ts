// Reads one rule file and compiles its rules.
import type { z } from 'zod';
import type { TimeSlice } from '../base/time-slice.js';
import type { EntryReader } from '../lists/entry.js';
import { NumberSet } from '../lists/number-set.js';
import { type ConditionContext, compileConditions, groupsOf, mentions } from './conditions.js';
import type { ChallengeFallback, MissingLists, NumberList, PolicyAction, Rate, Rule, RuleFile } from './model.js';
import type { FilePlace } from './rule-files.js';
import type { RuleParser } from './rule-parser.js';
import { ruleFileSchema, type When, type WrittenRule } from './schema.js';

export interface FileContext {
  entries: EntryReader;
  parser: RuleParser;
  slice: TimeSlice;
  /** `named` is where the list is asked for. */
  openList(name: string, named: { file: string; line: number }): Promise<NumberList>;
  /** The same file in the last snapshot, whose hit counts carry over. */
  previous: RuleFile | undefined;
}

interface ParsedRule extends Pick<Rule, 'name' | 'line' | 'written' | 'when' | 'action'> {
  lists: [name: string, line: number][];
}

interface Parsed extends Pick<RuleFile, 'tests' | 'state'> {
  settings: z.output<typeof ruleFileSchema>;
  rules: ParsedRule[];
  country: string | undefined;
}

/** What each file was compiled from, so that an unchanged one is not parsed again. */
const parsedFrom = new WeakMap<RuleFile, Parsed>();

/** `file` is where the text is read: the place itself, or a copy of it. */
export async function readRuleFile(place: FilePlace, file: string, stamp: string, context: FileContext) {
  const { previous, slice, entries } = context;
  const old = previous?.stamp === stamp && previous.name === place.name ? parsedFrom.get(previous) : undefined;
  const unchanged = old !== undefined && old.country === entries.country ? previous : undefined;
  const parsed = (unchanged && old) || (await parse(place, file, context));

  const rates = new Map(unchanged?.rates.map((rate) => [rate.counter, rate]));
  const rate: ConditionContext['rate'] = (per, within) => {
    const counter = `${place.role}/${place.domain} ${per} ${within}`;
    if (!rates.has(counter)) rates.set(counter, { counter, per, within });
    return rates.get(counter) as Rate;
  };
  const tallies = talliesOf(previous);
  const rules: Rule[] = [];
  const headers = new Set<string>();
  for (const [index, rule] of parsed.rules.entries()) {
    const lists = new Map<string, NumberList>();
    for (const [name, line] of rule.lists) lists.set(name, await context.openList(name, { file: place.path, line }));
    const tally = tallies.get(rule.name)?.pop() ?? { hits: 0 };
    const same = unchanged?.rules[index];
    if (same && [...lists.values()].every((list) => same.lists.includes(list))) rules.push(same);
    else rules.push({ ...(await compile(rule, lists, rate, context)), file: place.name, tally });
    for (const { when } of groupsOf(rule.when)) for (const { name } of when.header ?? []) headers.add(name);
    if (slice.isOver) await slice.next();
  }

  const read: RuleFile = {
    ...fileOf(place, parsed),
    stamp,
    rules,
    rates: [...rates.values()],
    headers: [...headers],
    countsConcurrent: rules.some(({ when }) => mentions(when, 'concurrent')),
  };
  parsedFrom.set(read, parsed);
  return read;
}

/** What stands in the place of a file that did not load. */
export function missingRuleFile(place: FilePlace): RuleFile {
  const file = fileOf(place, { settings: ruleFileSchema.parse({}), tests: [], state: 'missing' });
  return { ...file, stamp: '', rules: [], rates: [], headers: [], countsConcurrent: false };
}

function fileOf(place: FilePlace, { settings, tests, state }: Pick<Parsed, 'settings' | 'tests' | 'state'>) {
  const { mode, freshness, schemes, on, redress, trunks = [], 'diverted-freshness': divertedFreshness } = settings;
  const { verstat, levels, 'strip-identity': stripIdentity } = settings.annotate;
  const annotate = { verstat, levels, stripIdentity };
  return { ...place, state, mode, freshness, divertedFreshness, schemes, on, annotate, redress, trunks, tests };
}

async function parse(place: FilePlace, file: string, { parser, slice, entries }: FileContext): Promise<Parsed> {
  const { country } = entries;
  let parsed: Parsed | undefined;
  for await (const { written, lines, lists, blank } of parser.pagesOf({ file, role: place.role, country })) {
    if (slice.isOver) await slice.next();
    const page = ruleFileSchema.parse(written);
    parsed ??= { settings: page, rules: [], tests: [], state: blank ? 'blank' : 'loaded', country };
    for (const [index, rule] of page.rules.entries()) {
      parsed.rules.push({
        name: rule.name ?? `rule ${parsed.rules.length + 1} of ${place.name}`,
        line: lines[index] as number,
        written: written.rules?.[index]?.if ?? {},
        when: rule.if ?? {},
        action: actionOf(rule.then),
        lists: lists?.[index] ?? [],
      });
    }
    parsed.tests.push(...page.tests.map((test, index) => ({ ...test, line: lines[index] as number })));
  }
  return parsed as Parsed;
}

/** By name, the first rule's last. */
function talliesOf(file: RuleFile | undefined): Map<string, Rule['tally'][]> {
  const tallies = new Map<string, Rule['tally'][]>();
  for (const { name, tally } of [...(file?.rules ?? [])].reverse()) {
    if (!tallies.get(name)?.push(tally)) tallies.set(name, [tally]);
  }
  return tallies;
}

async function compile(
  rule: ParsedRule,
  lists: Map<string, NumberList>,
  rate: ConditionContext['rate'],
  context: FileContext,
): Promise<Omit<Rule, 'file' | 'tally'>> {
  const { when, action } = rule;
  const sets = await numberSetsOf(when, context);
  const around: ConditionContext = {
    country: context.entries.country,
    numbers: (texts) => sets.get(texts) as NumberSet,
    list: (name) => lists.get(name) as NumberList,
    rate,
  };
  const inline = when.caller ? [{ numbers: around.numbers(when.caller) }] : [];
  return {
    ...rule,
    allows: action.type === 'allow' ? [...inline, ...(when['caller-in'] ?? []).map(around.list)] : [],
    conditions: compileConditions(when, around),
    needsVouchedCaller:
      action.type === 'allow' &&
      mentions(when, 'caller', 'caller-in', 'we-called', 'caller-name', 'header', 'known', 'score', 'reported') &&
      !mentions(when, 'status', 'attest'),
    yieldsToOn: action.type === 'label' && mentions(when, 'score'),
    namesCallers: mentions(when, 'caller', 'caller-in'),
    lists: [...new Set(lists.values())],
    gap: currentGap([...lists.values()], (missing) => gapOf(rule, missing, around)),
  };
}

async function numberSetsOf(when: When, { entries, slice }: FileContext): Promise<Map<string[], NumberSet>> {
  const sets = new Map<string[], NumberSet>();
  for (const texts of groupsOf(when).flatMap((group) => [group.when.caller, group.when.called])) {
    if (!texts) continue;
    const set = new NumberSet();
    for (const text of texts) {
      const entry = entries.read(text);
      if (!('fault' in entry)) set.add(entry);
      if (slice.isOver) await slice.next();
    }
    sets.set(texts, set);
  }
  return sets;
}

/** Worked out again only when other lists are missing. */
function currentGap(lists: NumberList[], workOut: (missing: NumberList[]) => MissingLists): Rule['gap'] {
  const isMissing = ({ missing }: NumberList) => missing;
  let last: { names: string; gap: MissingLists } | undefined;
  return () => {
    if (!lists.some(isMissing)) return undefined;
    const missing = lists.filter(isMissing);
    const names = missing.map(({ name }) => name).join();
    if (last?.names !== names) last = { names, gap: workOut(missing) };
    return last.gap;
  };
}

function gapOf({ when, action }: ParsedRule, missing: NumberList[], around: ConditionContext): MissingLists {
  const lacks = (part: When) =>
    groupsOf(part).some((group) =>
      [group.when['caller-in'], group.when['called-in']].flat().some((name) => name && around.list(name).missing),
    );
  const known: When = Object.fromEntries(Object.entries(when).filter(([key, value]) => !lacks({ [key]: value })));
  // That somebody else's list of spammers is out of reach must not switch off the rules below it.
  const spares = action.type === 'allow' || action.type === 'annotate' || missing.some(({ feed }) => !feed);
  return { known: compileConditions(known, around), negated: lacks({ not: when.not }), spares };
}

function actionOf({ action, code = 603, text = '', to = '', else: fallback }: WrittenRule['then']): PolicyAction {
  if (action === 'challenge') return { type: action, else: fallback && (actionOf(fallback) as ChallengeFallback) };
  if (action === 'reject') return { type: action, code };
  if (action === 'label') return { type: action, text };
  return action === 'divert' ? { type: action, to } : { type: action };
}
