// An explanation as `verify` prints it, for people and for programs.
import { printable } from '../../base/text.js';
import type { TokenResult } from '../../identity/verdict.js';
import { reasonText } from '../../reputation/log-odds.js';
import type { Action, Explanation } from '../../screen/decision.js';

export function jsonReport({ verdict, parties, action, rule, assessment }: Explanation) {
  return {
    status: verdict.status,
    code: action.type === 'reject' ? action.rejection.code : null,
    reason: verdict.reason ?? null,
    detail: verdict.detail,
    scheme: verdict.scheme ?? null,
    caller: parties.caller,
    called: parties.called,
    attest: verdict.attest ?? null,
    spc: verdict.spc ?? null,
    verstat: verdict.verstat,
    action: action.type,
    rule: rule ?? null,
    checks: verdict.checks,
    score: assessment?.score ?? null,
    reasons: assessment?.reasons ?? [],
  };
}

export function textReport(explanation: Explanation): string {
  const { verdict, parties, trace, at, assessment } = explanation;
  const facts = {
    Caller: parties.callerName ? `${parties.caller} "${parties.callerName}"` : parties.caller,
    'Also shows': parties.otherCallers.join(', '),
    Called: parties.called,
    Retargeted: verdict.retargeted ? 'signed for a number that is not ours' : undefined,
    'Judged at': isoTime(at),
    'Signed name': verdict.verifiedName,
    'Call reason': verdict.callReason,
    verstat: verdict.verstat,
    Action: describeDecision(explanation),
  };
  const width = Math.max(0, ...verdict.checks.map(({ name }) => name.length));
  const sections = [
    [`${verdict.status}${verdict.reason ? ` (${verdict.reason})` : ''}: ${verdict.detail}`],
    Object.entries(facts).flatMap(([label, value]) => (value ? `${label.padEnd(12)} ${value}` : [])),
    titled(
      'Checks',
      verdict.checks.map(({ name, ok, detail }) => `${ok ? 'ok  ' : 'FAIL'}  ${name.padEnd(width)}  ${detail}`),
    ),
    ...verdict.tokens.map((token, index) => titled(`Identity ${index + 1} (${token.scheme})`, describeToken(token))),
    titled(`Score ${assessment?.score}`, assessment?.reasons.map(reasonText) ?? []),
    titled(
      'Rules tried',
      trace.map(
        ({ rule, file, line, matched, detail }) =>
          `${matched ? 'MATCH' : 'no   '}  ${rule} (${file}:${line}): ${detail}`,
      ),
    ),
  ];
  const written = sections.filter((lines) => lines.length > 0).map((lines) => lines.map(printable).join('\n'));
  return `${written.join('\n\n')}\n`;
}

function titled(title: string, lines: string[]): string[] {
  return lines.length > 0 ? [title, ...lines.map((line) => `  ${line}`)] : [];
}

function isoTime(time: number): string {
  return new Date(time).toISOString().replace('.000Z', 'Z');
}

function describeToken({ header, claims, url, chain = [] }: TokenResult): string[] {
  const lines = [
    header && `header       ${JSON.stringify(header)}`,
    claims && `claims       ${JSON.stringify(claims)}`,
    !header && url && `url          ${url}`,
    ...chain.map(({ subject, notBefore, notAfter }) => {
      return `certificate  ${subject} (${isoTime(notBefore).slice(0, 10)} to ${isoTime(notAfter).slice(0, 10)})`;
    }),
  ];
  return lines.flatMap((line) => line || []);
}

function describeDecision({ action, wouldBe, rule, spared }: Explanation): string {
  const byRule = rule ? `, by the rule "${rule}"` : '';
  if (!wouldBe) return describeAction(action) + byRule;
  const why = spared === 'call-back' ? 'an emergency call back' : 'monitor mode';
  return `${describeAction(action)}; but for ${why}: ${describeAction(wouldBe)}${byRule}`;
}

function describeAction(action: Action): string {
  switch (action.type) {
    case 'reject':
      return `reject with ${action.rejection.code} ${action.rejection.phrase}`;
    case 'label':
      return `label as "${action.text}"`;
    case 'divert':
      return `divert to ${action.to}`;
    case 'challenge':
      return `challenge, else ${action.else ? describeAction(action.else) : 'hang up'}`;
    default:
      return action.type;
  }
}
