// From what the rules say to what is done.

import type { Parties, Rejection, Verdict } from '../identity/verdict.js';
import { type CallFacts, verdictFactsOf } from '../policy/facts.js';
import type { PolicyAction, Redress, Ruling } from '../policy/model.js';
import type { SipRequest } from '../sip/message.js';
import { PHRASES } from '../sip/responses.js';
import type { Action, Decision } from './decision.js';

export function decisionOf(
  request: SipRequest,
  parties: Parties,
  verdict: Verdict,
  facts: CallFacts,
  ruling: Pick<Ruling, 'action' | 'annotate'> & Partial<Ruling>,
  assessment?: Decision['assessment'],
  ref?: string,
): Decision {
  const { action, wouldBe, rule, redress } = ruling;
  return {
    at: facts.at,
    trunk: facts.trunk,
    callId: request.callId,
    uri: request.uri,
    source: undefined,
    identity: request.all('identity'),
    diversion: request.all('diversion'),
    parties,
    verdict,
    action: actionOf(action, verdict, redress),
    wouldBe: wouldBe && actionOf(wouldBe, verdict, redress),
    wouldBeRule: ruling.wouldBeRule?.name,
    spared: ruling.spared,
    rule: rule?.name,
    ruleAt: rule && { file: rule.file, line: rule.line },
    annotate: ruling.annotate,
    assessment,
    ref,
    // If there is a baseline and a sender verdict, log the facts of the one that was used.
    facts: facts.views ? { ...facts, ...verdictFactsOf(verdict) } : facts,
  };
}

function actionOf(action: PolicyAction, verdict: Verdict, redress: Redress | undefined): Action {
  if (action.type !== 'reject') return action;
  const forStatus = action.code === undefined ? verdict.rejection : undefined;
  return { type: 'reject', rejection: forStatus ?? ruleRejection(action.code ?? 603, redress) };
}

/** The answer to a call that a rule rejects. A 603 may say that the call was blocked only if it says whom to ask. */
function ruleRejection(code: number, redress: Redress | undefined): Rejection {
  if (code !== 603) return { code, phrase: PHRASES[code] ?? 'Rejected', headers: [] };
  const contacts = (['url', 'email', 'tel'] as const).flatMap((key) =>
    redress?.[key] ? `${key}=${redress[key]}` : [],
  );
  if (contacts.length === 0) return { code, phrase: 'Decline', headers: [] };
  const text = ['v=analytics1', ...contacts].join(';');
  return { code, phrase: 'Network Blocked', headers: [['Reason', `SIP;cause=603;text="${text}";location=RPN`]] };
}
