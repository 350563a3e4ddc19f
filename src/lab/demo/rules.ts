// The demo's rule files, and the numbers that they name. Every number is one set aside for fiction.
import { FAILED_STATUSES } from '../../identity/verdict.js';

export const OPEN_DOMAIN = 'pbx.example';
export const STRICT_DOMAIN = 'strict.example';
export const ASKING_DOMAIN = 'asking.example';
export const DEMO_DIGIT = '5';
export const VOICEMAIL = '700';
export const SCORED_DOMAIN = 'scored.example';
export const ROBOCALLERS = ['+13055550141', '+17025550166'];
export const SUPPLIER = '+16175550112';
export const DIALLER = '+18185550177';

const DEFAULT_RULES = `rules:
  - name: trusted callers
    if: { caller-in: lists/allowed.csv }
    then: { action: allow }
  - name: allowed even when unsigned
    if: { caller-in: lists/allowed-unsigned.csv, status: [verified, no-identity, bad-info] }
    then: { action: allow }
  - name: known robocallers
    if: { caller-in: lists/blocked.csv }
    then: { action: reject }
  - name: bursts from a gateway
    if: { attest: [C], rate: { per: caller, over: 2, within: 10m } }
    then: { action: label, text: "Spam?" }
  - name: withheld numbers to voicemail
    if: { anonymous: true }
    then: { action: divert, to: "${VOICEMAIL}" }
`;

const ASKING_RULES = `rules:
  - name: ask everyone
    then: { action: challenge, else: { action: divert, to: "${VOICEMAIL}" } }
`;

const SCORED_RULES = `rules:
  - name: likely spam
    if: { score: { over: 70 } }
    then: { action: label, text: "Spam?" }
`;

export const DEMO_POLICIES: Record<string, string> = {
  'default.yaml': DEFAULT_RULES,
  [`to/${STRICT_DOMAIN}.yaml`]: `on:\n${FAILED_STATUSES.map((status) => `  ${status}: reject\n`).join('')}`,
  [`to/${ASKING_DOMAIN}.yaml`]: ASKING_RULES,
  [`to/${SCORED_DOMAIN}.yaml`]: SCORED_RULES,
  'lists/allowed.csv': `number,note\n${SUPPLIER},a supplier\n`,
  'lists/allowed-unsigned.csv': 'number,note\n',
  'lists/blocked.csv': `number,note\n${ROBOCALLERS.map((number) => `${number},a robocaller\n`).join('')}`,
};
