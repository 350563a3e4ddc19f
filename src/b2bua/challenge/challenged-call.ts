import type { CallTones } from '../../media/audio/sound.js';
import { joined, type Sound } from '../../media/audio/sound.js';
import { spoken } from '../../media/prompts.js';
import { Question, type QuestionPrompts, type QuestionResult } from '../../media/question.js';
import { sessionBegunBy } from '../../media/sdp/session.js';
import type { ChallengeResult, Outcome } from '../../screen/decision.js';
import type { Header } from '../../sip/message.js';
import type { CallContext, ChallengeRequest } from '../calls/context.js';
import { Bridge } from '../dialogs/bridge.js';
import { AnsweredCall, STOPPING, sdpOf } from './answered-call.js';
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

    const { call, server } = asked.setup;
    const { ringing, busy } = this.sounds.tones;
    const onward: OnwardCall = new OnwardCall(context, call, route.invite, server.request.contact, route.destinations, {
      answered: (answered) => this.join(answered, challenge, onward.progress),
      failed: (code, cause) =>
        this.part(
          { result: 'failed', code, cause, challenge, progress: onward.progress },
          joined(busy, busy),
          `SIP;cause=${code}`,
        ),
    });
    this.state = { name: 'ringing', onward, challenge };
    line.repeat(ringing);
    onward.start();
  }

  private join({ leg, response, sdp }: Answered, challenge: ChallengeResult, progress: number): void {
    const { context, asked, caller } = this;
    const { call, server } = asked.setup;
    const offer = sdpOf(server.request) as string;
    // The PBX is sending to the caller already. The port stays open until the caller has turned to the PBX.
    caller.line.hush();
    leg.sdp = sessionBegunBy(offer);
    const bridge = new Bridge(context, call, caller.release(), leg, { name: 'ended' });
    context.dialogs.add(bridge);
    bridge.confirm(context.clock.monotonic());
    bridge.refreshSession(response);
    this.state = { name: 'over' };
    this.events.over();

    const ended = (refusal: number | undefined) => {
      caller.line.close();
      if (refusal === undefined)
        return asked.record({ result: 'answered', code: response.status, challenge, progress });
      asked.record({ result: 'failed', code: refusal, challenge: { ...challenge, detail: 'not-joined' }, progress });
    };
    if (sdp) {
      const ends = { caller: { opening: server.request, sdp: offer }, callee: { opening: response, sdp } };
      return new Join(context.clock, bridge, ends, ended).start();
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
