// A PBX that keeps the trunk asks about each call, and does what the answer says.

import { hash, randomUUID } from 'node:crypto';
import type { FastifyInstance, onResponseHookHandler } from 'fastify';
import { z } from 'zod';
import { verstatOf } from '../../b2bua/headers/annotate.js';
import { cleanName } from '../../b2bua/headers/forged-verdicts.js';
import { BoundedMap } from '../../base/bounded-map.js';
import { flag, listOf, section } from '../../base/fields.js';
import { canonicalParty, partyOfUri } from '../../identity/parties/party.js';
import { writeWav } from '../../media/audio/wav.js';
import { spoken } from '../../media/prompts.js';
import type { Action, Decision } from '../../screen/decision.js';
import { FORGED_MARK, VERIFIED_MARK } from '../../screen/decision.js';
import { header, type SipRequest } from '../../sip/message.js';
import { percentEncode, quote, toWire } from '../../sip/syntax.js';
import { asForm, FROM_PBX } from '../shared/input.js';
import type { ServiceParts } from '../shared/parts.js';
import { describedCall, headerText, partyUri, queriedOutcome, type ScreenQuery, WITHHELD } from '../shared/query.js';
import { NotFound, refuseInput } from '../shared/refusal.js';

export interface ScreenRouteOptions {
  /** The default, and all that may be named. */
  trunk: string;
  trunks: string[];
  country: string | undefined;
}

/** As long as a SIP retry may come. */
const RETRY_WINDOW = 32_000;
const MOST_REMEMBERED = 5000;
const MOST_HEADERS = 64;
/** These say which call it is, or describe a body that we do not have. */
const OWN_HEADERS = ['call-id', 'cseq', 'content-length', 'content-type'];

// A caller can send a stray control character, and must not get a 422 by it: the PBX lets such a call ring.
const line = z
  .string()
  .transform((text) => text.replace(/[^\r\n\t\P{Cc}]/gu, ' '))
  .pipe(headerText);
const values = listOf(line).refine((list) => list.length <= MOST_HEADERS, `expected at most ${MOST_HEADERS} values`);
const headers = z
  .record(z.string().regex(/^[\w.!%*+`'~-]+$/), values.nullable(), { error: 'expected headers by name' })
  .refine((all) => Object.keys(all).length <= MOST_HEADERS, `expected at most ${MOST_HEADERS} headers`);

function querySchema({ trunk, trunks }: ScreenRouteOptions) {
  return asForm(
    section({
      caller: partyUri.default(WITHHELD),
      called: partyUri,
      name: z.string().default(''),
      identity: values.default([]),
      headers: headers.default({}),
      trunk: z.enum(trunks, `expected ${[...new Set(trunks)].join(' or ')}`).default(trunk),
      callId: z.string().optional(),
      canAsk: z.preprocess((given) => ({ 1: 'true', 0: 'false' })[given as 1] ?? given, flag).default(false),
    }),
  );
}
type Asked = z.output<ReturnType<typeof querySchema>>;

function inviteOf({ caller, called, name, identity, headers, callId }: Asked): SipRequest {
  const id = callId === undefined ? randomUUID() : toWire(callId.slice(0, 256)).replace(/[^!-~]/g, percentEncode);
  const invite = describedCall(`${name && `${quote(name.slice(0, 256))} `}<${caller}>`, called, id);
  for (const value of identity) if (value) invite.add('Identity', value);
  for (const [written, lines] of Object.entries(headers)) {
    const { key } = header(written, '');
    const given = lines?.filter(Boolean) ?? [];
    if (given.length === 0 || OWN_HEADERS.includes(key)) continue;
    if (key === 'from' || key === 'to') invite.remove(key);
    for (const value of given) invite.add(written, value);
  }
  return invite;
}

/** What goes before the name. `[V]` is only for the number that the phone will show. */
function markOf({ verdict, parties }: Decision, action: Action | undefined, shown: string): string {
  const label = action?.type === 'label' ? action.text : '';
  if (['invalid', 'stale', 'bad-credential'].includes(verdict.status)) return `${FORGED_MARK} ${label}`.trim();
  const vouched = verdict.status === 'verified' && verdict.attest === 'A' && !verdict.retargeted && !verdict.replayed;
  return label || (vouched && shown === parties.caller ? VERIFIED_MARK : '');
}

function answerOf(decision: Decision, asked: Asked, country: string | undefined) {
  const { action, verdict, parties, facts } = decision;
  const shown = canonicalParty(partyOfUri(asked.caller, country), country);
  const given =
    (!parties.anonymous && shown === parties.caller && verdict.verifiedName) ||
    asked.name ||
    (parties.anonymous ? '' : parties.callerName);
  const name = cleanName(given.slice(0, 256).replace(/[\p{Cc}\u2028\u2029]/gu, ' ')).trim();
  const fieldsOf = (done: Action | undefined) => {
    const mark = markOf(decision, done, shown);
    return {
      to: done?.type === 'divert' ? done.to : null,
      label: done?.type === 'label' ? done.text : null,
      mark,
      name: `${mark} ${name}`.trim(),
    };
  };
  const answer = {
    ref: decision.ref ?? null,
    action: action.type,
    code: action.type === 'reject' ? action.rejection.code : null,
    ...fieldsOf(action),
    status: verdict.status,
    attest: verdict.attest ?? null,
    verstat: verstatOf(decision),
    score: facts.score ?? null,
    known: facts.known,
    rule: (decision.spared ? undefined : decision.rule) ?? null,
  };
  if (action.type !== 'challenge') return answer;
  const { to: elseTo, label: elseLabel, mark: elseMark, name: elseName } = fieldsOf(action.else);
  return { ...answer, elseAction: action.else?.type ?? 'reject', elseTo, elseLabel, elseMark, elseName };
}

export function serveScreen(
  app: FastifyInstance,
  parts: ServiceParts,
  query: ScreenQuery,
  options: ScreenRouteOptions,
): void {
  const { clock, pbx } = parts;
  const schema = querySchema(options);
  const answers = new BoundedMap<string, { until: number; answer: Promise<object> }>(MOST_REMEMBERED);

  const onResponse: onResponseHookHandler = (_, reply, done) => {
    pbx.answered(reply.statusCode);
    done();
  };

  async function screen(asked: Asked): Promise<object> {
    const { decision, delay } = await query(inviteOf(asked), asked.trunk, asked.canAsk ? 'pbx' : undefined);
    pbx.asked(decision, queriedOutcome(decision), delay);
    const answer = answerOf(decision, asked, options.country);
    return decision.action.type === 'challenge' ? { ...answer, ...pbx.question() } : answer;
  }

  app.post('/api/screen', { ...FROM_PBX, onResponse }, (request, reply) => {
    const { data, error } = schema.safeParse(request.body);
    if (error) return refuseInput(reply, error, 422);
    if (data.callId === undefined) return screen(data);
    // A caller may choose its Call-ID, so all else must be the same too.
    const key = hash('sha256', JSON.stringify(data), 'base64');
    const earlier = answers.get(key);
    if (earlier && earlier.until > clock.monotonic()) return earlier.answer;
    const answer = screen(data);
    answers.set(key, { until: clock.monotonic() + RETRY_WINDOW, answer });
    return answer;
  });
}

// What a PBX plays when it asks for a key itself. Any caller may hear these, so they need no token.
const PHRASES = ['goodbye', 'reported', 'nothing-to-report'] as const;

export function servePrompts(app: FastifyInstance, { pbx }: ServiceParts): void {
  app.get<{ Params: { name: string } }>('/prompts/:name', { config: { access: 'public' } }, ({ params }, reply) => {
    const name = params.name.replace(/\.wav$/, '');
    const phrase = PHRASES.find((each) => each === name);
    if (!phrase && !/^\d$/.test(name))
      throw new NotFound(`The prompts are a digit, ${PHRASES.join(', ')}; each with .wav.`);
    return reply.type('audio/wav').send(writeWav(phrase ? spoken(phrase) : pbx.prompt(name)));
  });
}
