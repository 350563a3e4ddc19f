import type { CallTones } from '../../media/audio/sound.js';
import { joined, type Sound } from '../../media/audio/sound.js';
import { spoken } from '../../media/prompts.js';
import { Question, type QuestionPrompts, type QuestionResult } from '../../media/question.js';
import { negotiationAfter } from '../../media/sdp/agreement.js';
import { formatsInUse } from '../../media/sdp/answer.js';
import { sessionBegunBy } from '../../media/sdp/session.js';
import { editSdpParts } from '../../media/sdp/streams.js';
import type { ChallengeResult, Outcome } from '../../screen/decision.js';
import type { Header } from '../../sip/message.js';
import type { CallContext, ChallengeRequest } from '../calls/context.js';
import { Bridge } from '../dialogs/bridge.js';
import type { Leg } from '../dialogs/leg.js';
import { AnsweredCall, STOPPING } from './answered-call.js';
import { Join } from './join.js';
import type { MediaSlot } from './media-slots.js';
import { type Answered, OnwardCall } from './onward-call.js';

type State =
  | { name: 'answering' }
  | { name: 'asking'; question: Question }
  | { name: 'ringing'; onward: OnwardCall; challenge: ChallengeResult }
  /** Playing last words, after which we hang up. */
  | { name: 'parting' }
  | { name: 'over' };

/** One challenged call, from our answer until it is an ordinary call or has ended. */
export class ChallengedCall {
  private state: State = { name: 'answering' };
  private readonly caller: AnsweredCall;

  constructor(
    private readonly context: CallContext,
    private readonly asked: ChallengeRequest,
    slot: MediaSlot,
    private readonly sounds: { wording: QuestionPrompts; tones: CallTones },
    private readonly events: { answered(heardCaller: boolean): void; over(): void },
  ) {
    this.caller = new AnsweredCall(context, asked.setup.server, asked.trunk, slot, {
      ready: () => this.ask(),
      left: (reasons) => this.abort('cancelled', reasons),
    });
  }

  get leg(): Leg {
    return this.caller.leg;
  }

  start(): void {
    this.caller.answer(this.asked.reports);
  }

  stop(): void {
    this.caller.hangUp(STOPPING);
    this.abort('failed', []);
  }

  private ask(): void {
    const { line } = this.caller;
    const question = new Question(this.context.clock, line, this.sounds.wording, (answer) => this.answered(answer));
    line.onSignal = (signal) => question.hear(signal);
    this.state = { name: 'asking', question };
  }

  private answered(answer: QuestionResult): void {
    const { context, asked, caller } = this;
    const { line } = caller;
    line.onSignal = undefined;
    const challenge = outcomeOf(answer, line.heardCaller);
    this.events.answered(line.heardCaller);
    const route = asked.route(challenge);
    if (!route) return this.part({ result: 'rejected', code: 200, challenge }, spoken('goodbye'), 'Q.850;cause=21');

    // The caller may have changed his offer during the question.
    const { invite } = route;
    const offered = caller.offer.sdp;
    invite.body = editSdpParts(invite.get('content-type'), invite.body, () => offered);
    const { ringing, busy } = this.sounds.tones;
    const onward: OnwardCall = new OnwardCall(context, asked.setup, route, {
      earlyMedia: (sdp) => caller.listenTo(sdp),
      answered: (answered) => this.join(offered, answered, challenge, onward.progress),
      failed: (code, cause) =>
        this.part(
          { result: 'failed', code, cause, challenge, progress: onward.progress },
          joined(busy, busy),
          `SIP;cause=${code}`,
        ),
    });
    this.state = { name: 'ringing', onward, challenge };
    line.repeat(ringing);
    onward.dial();
  }

  private join(offered: string, { leg, response, sdp }: Answered, challenge: ChallengeResult, progress: number): void {
    const { context, asked, caller } = this;
    const { call, server } = asked.setup;
    this.state = { name: 'over' };
    this.events.over();
    // The PBX is sending to the caller already. The port stays open until the caller has turned to the PBX.
    caller.line.muted = true;
    leg.sdp = sessionBegunBy(offered);
    const bridge = Bridge.established(context, call, [caller.release(), leg], context.clock.monotonic());
    bridge.refreshSession(response);

    const ended = (refusal: number | undefined) => {
      caller.line.close();
      if (refusal === undefined)
        return asked.record({ result: 'answered', code: response.status, challenge, progress });
      asked.record({ result: 'failed', code: refusal, challenge: { ...challenge, detail: 'not-joined' }, progress });
    };
    if (sdp) {
      const ends = { caller: { opening: server.request }, callee: { opening: response } };
      const negotiation = negotiationAfter(offered, sdp, caller.offer.sdp, formatsInUse(caller.offer));
      const join = new Join(context.clock, bridge, ends, negotiation, ended);
      return caller.whenFree(() => join.start());
    }
    ended(488);
    bridge.hangUp('The PBX answered without SDP', 488);
  }

  private part(outcome: Outcome, lastWords: Sound, reason: string): void {
    this.state = { name: 'parting' };
    this.asked.record(outcome);
    this.caller.line.play(lastWords, () => {
      this.caller.hangUp(reason);
      this.over();
    });
  }

  /** The caller's dialog has ended. */
  private abort(result: 'cancelled' | 'failed', reasons: readonly Header[]): void {
    const { state, asked } = this;
    if (state.name === 'over') return;
    this.over();
    if (state.name === 'parting') return;
    if (state.name === 'ringing') {
      state.onward.cancel(reasons);
      const how = result === 'cancelled' ? { code: 487 } : { code: 503, cause: 'stirgate is stopping' };
      return asked.record({ result, ...how, challenge: state.challenge, progress: state.onward.progress });
    }
    if (state.name === 'asking') state.question.drop();
    asked.record({ result, code: 200, challenge: { result: result === 'cancelled' ? 'hung-up' : 'stopped' } });
  }

  /** It has ended without becoming an ordinary call. */
  private over(): void {
    this.context.calls.inbound.remove(this.asked.setup.call.arrival);
    this.state = { name: 'over' };
    this.events.over();
  }
}

function outcomeOf(answer: QuestionResult, heardCaller: boolean): ChallengeResult {
  if (answer === 'passed' || answer === 'fax') return { result: answer };
  return { result: 'failed', detail: answer === 'no-key' && !heardCaller ? 'no-audio' : answer };
}
