import { ask, keepFresh, query } from './api.js';
import { badge, card, empty, fill, h, heading, notice } from './dom.js';
import { capital, counted, relative } from './format.js';
import { ACTIONS, actionPhrase, VERDICTS } from './words.js';

const many = (value) => [value].flat();
const EITHER = new Intl.ListFormat('en-GB', { type: 'disjunction' });
const anyOf = (value) => EITHER.format(many(value));
const flag = (yes, no) => (value) => (/^(true|yes|on)$/i.test(value) ? yes : no);
const verdictName = (status) => VERDICTS[status].name.toLowerCase();

// Each gets the value as it is written in the file.
const CONDITIONS = {
  status: (value) => `the call is ${anyOf(many(value).map(verdictName))}`,
  reason: (value) => `the reason is ${anyOf(value)}`,
  attest: (value) => `the attestation is ${anyOf(value)}`,
  spc: (value) => `it is signed by provider ${anyOf(value)}`,
  trunk: (value) => `it comes by the trunk ${anyOf(value)}`,
  caller: (value) => `the caller is ${anyOf(value)}`,
  called: (value) => `the called number is ${anyOf(value)}`,
  'caller-in': (value) => `the caller is in ${anyOf(value)}`,
  'called-in': (value) => `the called number is in ${anyOf(value)}`,
  anonymous: flag('the number is withheld', 'the number is shown'),
  'invalid-number': flag('the caller’s number cannot exist', 'the caller’s number can exist'),
  replayed: flag('the signature was seen before', 'the signature is new'),
  diverted: flag('the call was forwarded', 'the call was not forwarded'),
  'verified-name': (value) => `the verified name is ${anyOf(value)}`,
  asserter: (value) => `the number is asserted by ${anyOf(value)}`,
  'we-called': (value) => `we called this number within ${value}`,
  rate: (value) => anyOf(many(value).map(ratePhrase)),
  hours: (value) => `the time is ${anyOf(many(value).map(hoursPhrase))}`,
  not: (value) => `not (${anyOf(many(value).map(conditionPhrase))})`,
};

function ratePhrase({ per, over, within }) {
  return `over ${over} calls come from one ${per === 'spc' ? 'provider' : per} within ${within}`;
}

function hoursPhrase({ days, from, to, zone }) {
  return `${many(days ?? 'any day').join(', ')} from ${from ?? '00:00'} to ${to ?? '24:00'} in ${zone}`;
}

function conditionPhrase(written) {
  const phrases = Object.entries(written).map(
    ([key, value]) => CONDITIONS[key]?.(value) ?? `${key}: ${JSON.stringify(value)}`,
  );
  return phrases.join(' and ');
}

export function rulesPage({ view, signal }) {
  const loaded = h('p.hint');
  const content = h('div.stack');
  view.append(heading('Rules', loaded), content);

  async function refresh() {
    const { now, reload, folder, files, lists, warnings } = await ask('console/api/rules', { signal });
    const where = ({ file, line }) => (line ? `${file}:${line}` : file);
    const start = ['Every call is passed on with its verdict. ', h('code', 'stirgate init'), ' writes a first set.'];
    fill(loaded, reload.ok && `Loaded ${relative(reload.at, now)}`);
    fill(
      content,
      !reload.ok &&
        notice('bad', h('b', 'A file did not load. Until it is mended, the rules below apply. '), reload.error),
      warnings.map((warning) => notice('warn', `${where(warning)}: ${warning.message}`)),
      files.length === 0 && h('div.card', empty('No rule files', start)),
      files.length > 0 && h('p.hint', 'The first rule that matches decides. Matches are counted since start-up.'),
      files.map(fileCard),
      lists.length > 0 && card('Lists', h('ul', lists.map(listRow))),
      folder && h('p.hint', 'To change a rule, edit its file in ', h('code', folder), '. No restart is needed.'),
    );
  }
  keepFresh(refresh, { interval: 3000, signal, onError: (error) => fill(content, notice('bad', error.message)) });
}

function fileCard({ name, role, domain, mode, on, rules }) {
  const covers = { from: `Calls from ${domain}`, to: `Calls to ${domain}`, default: 'All calls' }[role];
  const verdicts = (action) => Object.keys(on).flatMap((status) => (on[status] === action ? verdictName(status) : []));
  const fates = Object.entries({ reject: 'rejected', annotate: 'passed on' })
    .filter(([action]) => verdicts(action).length > 0 && (action === 'reject' || role !== 'default'))
    .map(([action, fate]) => `a call that is ${anyOf(verdicts(action))} is ${fate}`);
  const rest = role === 'default' ? 'is passed on' : 'is left to the next file';
  const otherwise = [...fates, `${fates.length > 0 ? 'any other' : 'a call'} ${rest}`].join('; ');
  const modes = { monitor: badge('warn', 'Monitor mode'), enforce: badge('good', 'Enforcing') };
  return h(
    'section.card',
    h('div.heading', h('div', h('h2', covers), h('code.hint', name)), modes[mode ?? (role === 'default' && 'enforce')]),
    rules.length > 0 && h('ol', rules.map(ruleRow)),
    h('p.hint', `If no rule matches, ${otherwise}.`),
  );
}

function ruleRow({ name, line, written, action, actionDetail, needsVouchedCaller, hits }) {
  const condition = conditionPhrase(written);
  const vouched = needsVouchedCaller && ', and the number is vouched for';
  return h(
    'li.rule',
    h(
      'div',
      h('p.item-title', name),
      h('p.hint', condition ? `If ${condition}` : 'Always', vouched, ` · line ${line}`),
    ),
    h(`span.said.${ACTIONS[action].tone}`, capital(actionPhrase(action, actionDetail))),
    h('a.hits', { href: `#/calls${query({ rule: name })}` }, counted(hits, 'match', 'matches')),
  );
}

function listRow({ name, entries, usedBy }) {
  return h(
    'li.rule',
    h('code', name),
    h('span.hint', `Used by ${usedBy.join(', ')}`),
    h('span.hits', counted(entries, 'entry', 'entries')),
  );
}
