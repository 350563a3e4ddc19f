// An answered call as plain data, so that a later run can carry on with it.

import { z } from 'zod';
import { VOUCHING } from '../../reputation/call.js';
import { ignoreResponses } from '../../sip/client-transaction.js';
import type { Dialog } from '../../sip/dialog.js';
import type { CallContext } from '../calls/context.js';
import { Bridge } from '../dialogs/bridge.js';
import { Leg } from '../dialogs/leg.js';
import type { Peer } from '../peers/peer.js';

export const savedLeg = z.object({
  dialog: z.object({
    callId: z.string(),
    localTag: z.string(),
    remoteTag: z.string(),
    local: z.string(),
    remote: z.string(),
    localSequence: z.number(),
    remoteSequence: z.number(),
    remoteTarget: z.string(),
    routeSet: z.array(z.string()),
  }) satisfies z.ZodType<Dialog>,
  origin: z.object({
    transport: z.enum(['udp', 'tcp', 'tls']),
    address: z.union([z.ipv4(), z.ipv6()]),
    port: z.int().min(1).max(65535),
    listener: z.string().optional(),
    redialPort: z.int().min(1).max(65535).optional(),
    serverName: z.string().optional(),
  }),
  inviteIn: z.number(),
  inviteOut: z.number(),
  sdp: z
    .object({
      owner: z.string(),
      version: z.string().regex(/^\d+$/),
      place: z.string(),
      last: z.string(),
      types: z.array(z.object({ stream: z.number(), format: z.string(), name: z.string() })),
    })
    .optional(),
});

export const savedCall = z.object({
  call: z.object({
    direction: z.enum(['inbound', 'outbound']),
    trunk: z.string(),
    emergency: z.boolean(),
    fromDomain: z.string(),
    toDomain: z.string(),
    callBack: z.boolean().optional(),
    recordId: z.number().optional(),
    ref: z.string().optional(),
    sighting: z
      .object({
        at: z.number(),
        caller: z.string(),
        called: z.string(),
        vouching: z.enum(VOUCHING),
        signer: z.string().optional(),
        ownNumber: z.boolean(),
        trap: z.boolean(),
      })
      .optional(),
    arrival: z
      .object({
        numbers: z.array(z.string()),
        called: z.string(),
        ownNumber: z.boolean(),
        attest: z.enum(['A', 'B', 'C']).optional(),
        identities: z.array(z.string()),
        label: z.string().optional(),
        ringing: z.boolean(),
      })
      .optional(),
  }),
  answeredAt: z.number(),
  sessionEnds: z.number().optional(),
  caller: savedLeg,
  callee: savedLeg,
  referrals: z.array(z.object({ by: z.enum(['caller', 'callee']), received: z.number(), sent: z.number() })),
  /** The two ends had not yet agreed on their audio. */
  joining: z.boolean().optional(),
});

export type SavedCall = z.output<typeof savedCall>;

/** Requests may have gone out since the last batch was saved. A gap is allowed (RFC 3261 section 12.2.2). */
const SEQUENCE_MARGIN = 100;

export type SavedLeg = z.output<typeof savedLeg>;
const RESTARTED = 'stirgate was restarted before the call was connected';

export const saveLeg = ({ dialog, origin, inviteIn, inviteOut, sdp }: Leg): SavedLeg => ({
  dialog,
  origin,
  inviteIn,
  inviteOut,
  sdp,
});

function restoreLeg(context: CallContext, { dialog, origin, inviteIn, inviteOut, sdp }: SavedLeg, peer: Peer): Leg {
  dialog.localSequence += SEQUENCE_MARGIN;
  return Object.assign(new Leg(context, peer, dialog, origin), { inviteIn, inviteOut, sdp });
}

/** Ends the call of a caller who was listening to the last run, and has heard only silence since. */
export function hangUpOn(context: CallContext, saved: SavedLeg): void {
  const peer = context.directory.identify(saved.origin);
  const leg = peer && restoreLeg(context, saved, peer);
  leg?.send(leg.request('BYE').add('Reason', `SIP;cause=503;text="${RESTARTED}"`), ignoreResponses);
}

export function saveCall({ call, caller, callee, referrals, state, context, joining }: Bridge): SavedCall | undefined {
  if (state.name !== 'confirmed') return undefined;
  const onWall = (time: number) => Math.round(context.clock.now() - context.clock.monotonic() + time);
  const answeredAt = onWall(state.answeredAt);
  const sessionEnds = state.sessionEnds === undefined ? undefined : onWall(state.sessionEnds);
  return {
    call,
    answeredAt,
    sessionEnds,
    caller: saveLeg(caller),
    callee: saveLeg(callee),
    referrals,
    joining: joining && true,
  };
}

/** False if the settings no longer have its trunk. A trunk that was renamed is found by its address. */
export function restoreCall(context: CallContext, saved: SavedCall): boolean {
  const { pbx, trunks } = context.directory;
  const inbound = saved.call.direction === 'inbound';
  const { address } = (inbound ? saved.caller : saved.callee).origin;
  const trunk = trunks.find(({ name }) => name === saved.call.trunk) ?? trunks.find((other) => other.owns(address));
  if (!trunk) return false;
  const caller = restoreLeg(context, saved.caller, inbound ? trunk : pbx);
  const callee = restoreLeg(context, saved.callee, inbound ? pbx : trunk);
  if (saved.call.arrival) context.calls.inbound.add(saved.call.arrival);
  const [wall, now] = [context.clock.now(), context.clock.monotonic()];
  // A refresh that came while we were down has failed; its sender gets time to try again.
  const sessionEnds = saved.sessionEnds && now + Math.max(saved.sessionEnds - wall, 30_000);
  const answeredAt = now - Math.max(0, wall - saved.answeredAt);
  const bridge = Bridge.established(
    context,
    { recordId: undefined, ...saved.call },
    [caller, callee],
    answeredAt,
    sessionEnds,
  );
  bridge.referrals = saved.referrals;
  bridge.restored = true;
  // Their SDP is not saved, as it may hold keys.
  if (saved.joining) bridge.hangUp(RESTARTED, 503);
  return true;
}
