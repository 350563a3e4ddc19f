// Who answered, as far as one of Asterisk's rows tells. FreeSWITCH's template "asterisk" has its own applications.
import type { RecordAnswer } from './layout.js';
import { machine, SHORTEST_RING } from './pbx-row.js';

const MAILBOX_APP = /^(voicemail(main)?|minivm\w*|vmauthenticate)$/i;
const QUEUE_APP = /^(queue|callcenter|fifo)$/i;
const DIAL_APP = /^(dial|retrydial|followme|bridge)$/i;
const MENU_APP =
  /^(background\w*|waitexten|waitdigit|read(exten)?|(control)?playback|say\w+|directory|authenticate|ivr|play_and_get_digits)$/i;
/** With no other party, these show that there was no talk, and no more. */
const IDLE_APP = /^(answer|wait|hangup|busy|congestion|playtones|musiconhold|record|receivefax|zapateller|sleep)$/i;
/** FreePBX's own names. */
const MAILBOX = /^vm[bsui]\d+$/;
const MENU_CONTEXT = /^(ivr-\d+|app-announcement-\d+)$/;
const MAILBOX_CHANNEL = /^Local\/vm[bsui]\d+@|^loopback\/.*voicemail/;

export type Cdr = Record<'dst' | 'dcontext' | 'dstchannel' | 'lastapp' | 'lastdata', string>;

/** For an answered row. `taken` is false where the PBX answered and the phone did not; `ring` is the time before billsec. */
export function asteriskAnswer(cdr: Cdr, taken: boolean, ring: number, billsec: number): RecordAnswer {
  const { dst, dcontext, dstchannel, lastapp, lastdata } = cdr;
  if (MAILBOX_APP.test(lastapp) || MAILBOX.test(dst) || MAILBOX_CHANNEL.test(dstchannel || lastdata))
    return machine('voicemail');
  const [dial, queue] = [DIAL_APP.test(lastapp), QUEUE_APP.test(lastapp)];
  const menu = MENU_CONTEXT.test(dcontext) || MENU_CONTEXT.test(dst);
  if (dstchannel && taken) {
    if (!dial && !queue) return {};
    return { answeredBy: 'person', talk: dial && !menu && ring >= SHORTEST_RING ? billsec : undefined };
  }
  if (queue || dcontext === 'ext-queues') return machine('queue');
  if (dcontext === 'macro-vm') return machine('voicemail');
  if (menu || dial || MENU_APP.test(lastapp)) return machine('menu');
  return IDLE_APP.test(lastapp) ? machine() : {};
}
