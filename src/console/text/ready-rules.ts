// The manual's ready rules, and where in a file's text one goes.

export const READY_RULES = {
  'Label likely spam': ['name: likely spam', 'if: { score: { over: 70 } }', 'then: { action: label, text: "Spam?" }'],
  'Ask doubtful callers': [
    'name: ask doubtful callers',
    'if: { known: false, score: { over: 40 } }',
    'then: { action: challenge, else: { action: divert, to: "7000" } }',
  ],
  'Send the worst to voicemail': [
    'name: almost surely spam',
    'if: { known: false, score: { over: 90 } }',
    'then: { action: divert, to: "7000" }',
  ],
  'Ask strangers during a surge': [
    'name: ask strangers in a surge',
    'if: { known: false, surge: true }',
    'then: challenge',
  ],
  'Keep lines free for known callers': [
    'name: keep lines for known callers',
    'if: { known: false, concurrent: { per: trunk, over: 8 } }',
    'then: { action: reject, code: 486 }',
  ],
};

const MILDEST_FIRST = ['label', 'challenge', 'divert', 'reject'];
const severityOf = (rule: string) => MILDEST_FIRST.indexOf(/\b(?:action|then): *(\w+)/.exec(rule)?.[1] ?? '');
const isRemark = (line: string) => /^\s*(#|$)/.test(line);

/** The line that names the rule, or 0. One that is commented out does not count. */
export function lineOfRule(text: string, [name]: string[]): number {
  const naming = new RegExp(`^[^#]*\\b${name} *([,}#]|$)`);
  return text.split('\n').findIndex((line) => naming.test(line)) + 1;
}

/**
 * The first rule that matches decides, so it goes after the last allow, and before the first rule that is milder.
 * Undefined where the rules are written in brackets, which lines cannot be added to.
 */
export function withRule(text: string, rule: string[]): { text: string; line: number } | undefined {
  const lines = text.trim() === '' ? [] : text.trimEnd().split('\n');
  let head = lines.findIndex((line) => /^rules:/.test(line));
  if (head < 0) head = lines.push('rules:') - 1;
  lines[head] = (lines[head] as string).replace(/^rules: *\[ *\]/, 'rules:');
  const next = lines.findIndex((line, place) => place > head && /^[^\s#-]/.test(line));
  const end = next < 0 ? lines.length : next;
  if (/^rules:\s*(#.*\s*)?\[/.test(lines.slice(head, end).join('\n'))) return undefined;
  const indent = /^( *)- /m.exec(lines.slice(head + 1, end).join('\n'))?.[1] ?? '  ';
  const starts = [...lines.keys()].filter(
    (place) => place > head && place < end && lines[place]?.startsWith(`${indent}- `),
  );
  const items = starts.map((start, place) =>
    lines
      .slice(start, starts[place + 1] ?? end)
      .filter((line) => !isRemark(line))
      .join(' '),
  );
  const lastAllow = items.findLastIndex((item) => severityOf(item) < 0);
  let at =
    starts[items.findIndex((item, place) => place > lastAllow && severityOf(item) < severityOf(rule.join(' ')))] ?? end;
  // The comment above a rule belongs to it.
  while (at > head + 1 && isRemark(lines[at - 1] as string)) at--;
  const gap = at > head + 1 ? [''] : [];
  lines.splice(at, 0, ...gap, ...rule.map((line, place) => `${indent}${place === 0 ? '-' : ' '} ${line}`));
  return { text: `${lines.join('\n')}\n`, line: at + gap.length + 1 };
}
