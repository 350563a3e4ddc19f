// Reads one rule file and compiles its rules.
import { z } from 'zod';
import { InputError } from '../base/input-error.js';
import { type KeyPath, readYamlFile } from '../base/yaml-file.js';
import { compileConditions, groupsOf, mentions, type Surroundings } from './conditions.js';
import type { EntryReader } from './entry.js';
import type { NumberList, PolicyAction, Rate, Rule, RuleFile } from './model.js';
import { NumberSet } from './number-set.js';
import type { FilePlace } from './rule-files.js';
import { ruleFileSchema, type WrittenRule } from './schema.js';

export interface FileContext {
  entries: EntryReader;
  /** `named` is where the list is asked for. */
  openList(name: string, named: { file: string; line: number }): Promise<NumberList>;
  /** The same file in the last snapshot, whose hit counts carry over. */
  previous: RuleFile | undefined;
}

export async function readRuleFile(place: FilePlace, context: FileContext): Promise<RuleFile> {
  let written: { rules?: { if?: unknown }[] } = {};
  const keepWritten = (value: typeof written) => {
    written = value;
    return value;
  };
  const { value, lineOf } = readYamlFile(place.path, z.preprocess(keepWritten, ruleFileSchema));
  const at = (path: KeyPath) => ({ file: place.path, line: lineOf(path) });
  if (value.trunks && place.role !== 'from') {
    throw new InputError('trunks: only a from/ file has this; a rule can use the condition "trunk"', at(['trunks']));
  }

  const rates = new Map<string, Rate>();
  const rate: Surroundings['rate'] = (per, within) => {
    const counter = `${place.role}/${place.domain} ${per} ${within}`;
    if (!rates.has(counter)) rates.set(counter, { counter, per, within });
    return rates.get(counter) as Rate;
  };
  const numbers: Surroundings['numbers'] = (texts, path) => {
    const set = new NumberSet();
    for (const [index, text] of texts.entries()) {
      const entry = context.entries.read(text);
      if ('fault' in entry) throw new InputError(`${String(path.at(-1))}: ${entry.fault}`, at([...path, index]));
      set.add(entry);
    }
    return set;
  };

  const rules: Rule[] = [];
  const unclaimed = [...(context.previous?.rules ?? [])];
  for (const [index, rule] of value.rules.entries()) {
    const when = rule.if ?? {};
    const path = ['rules', index, 'if'];
    const lists = new Map<string, NumberList>();
    for (const group of groupsOf(when, path)) {
      for (const key of ['caller-in', 'called-in'] as const) {
        for (const name of group.when[key] ?? [])
          lists.set(name, await context.openList(name, at([...group.path, key])));
      }
    }
    const list = (name: string) => lists.get(name) as NumberList;
    const name = rule.name ?? `rule ${index + 1} of ${place.name}`;
    const earlier = unclaimed.findIndex((old) => old.name === name);
    rules.push({
      name,
      file: place.name,
      line: lineOf(['rules', index]),
      written: written.rules?.[index]?.if ?? {},
      when,
      conditions: compileConditions(when, { country: context.entries.country, numbers, list, rate }, path),
      needsVouchedCaller:
        rule.then.action === 'allow' &&
        mentions(when, 'caller', 'caller-in', 'we-called', 'caller-name', 'header') &&
        !mentions(when, 'status', 'attest'),
      namesCallers: mentions(when, 'caller', 'caller-in'),
      action: actionOf(rule.then),
      lists: [...new Set(lists.values())],
      tally: (earlier < 0 ? undefined : unclaimed.splice(earlier, 1)[0]?.tally) ?? { hits: 0 },
    });
  }

  const { verstat, levels, 'strip-identity': stripIdentity } = value.annotate;
  return {
    ...place,
    mode: value.mode,
    freshness: value.freshness,
    divertedFreshness: value['diverted-freshness'],
    schemes: value.schemes,
    on: value.on,
    annotate: { verstat, levels, stripIdentity },
    redress: value.redress,
    trunks: value.trunks ?? [],
    rules,
    rates: [...rates.values()],
    headers: rules
      .flatMap(({ when }) => groupsOf(when))
      .flatMap(({ when }) => when.header?.map(({ name }) => name) ?? []),
    tests: value.tests.map((test, index) => ({ ...test, line: lineOf(['tests', index]) })),
  };
}

function actionOf({ action, code = 603, text = '', to = '' }: WrittenRule['then']): PolicyAction {
  if (action === 'reject') return { type: action, code };
  if (action === 'label') return { type: action, text };
  return action === 'divert' ? { type: action, to } : { type: action };
}
