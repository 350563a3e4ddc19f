// A call's SIP in the console: the ladder, the capture file, the text for a traceback, and outbound calls.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { TOKEN, useLab } from '../http/support.js';
import { tempFolder } from '../support/cli.js';
import { liveService } from '../support/live-service.js';
import { answeredCall, SDP } from '../support/peer.js';
import { having, useConsole, WIDTHS } from './support/console.js';

const PEST = '+12025550166';
const SRTP_KEY = 'WVNfX19zZW1jdGwgKCkgewkyMjA7fQp9CnVubGVz';
const DIVERSION = '"Front desk" <sip:+12025550111@carrier.example>;reason=no-answer';
const lab = useLab({ name: 'O=Example Voice, CN=SHAKEN 1234' });
const visit = useConsole();

/** The method or status of each SIP message that Wireshark finds. */
function dissect(bytes) {
  const file = join(tempFolder({ 'call.pcap': bytes }), 'call.pcap');
  const fields = ['-T', 'fields', '-e', 'sip.Method', '-e', 'sip.Status-Code'];
  return execFileSync('tshark', ['-n', '-r', file, ...fields], { encoding: 'utf8', stdio: 'pipe' }).match(/\S+/g);
}

describe.each(WIDTHS)('at %i px', (width) => {
  async function office() {
    const live = await liveService({
      settings: { ...lab.keys, http: { listen: '127.0.0.1:0' }, pbx: { 'probe-every': '0s' } },
      files: {
        ...lab.files,
        'data/token': TOKEN,
        'policies/default.yaml': `rules: [{ name: pests, if: { caller: "${PEST}" }, then: reject }]`,
      },
    });
    const operator = await visit(live.service.httpUrl, { width });
    await operator.tab('Calls');
    return { ...live, ...operator };
  }

  async function hangUp(dialog, from, to) {
    const bye = dialog.send('BYE');
    to.reply(await to.next('BYE'), 200);
    await from.final(bye);
  }

  test('the ladder shows both legs of a call without its keys, and Wireshark reads the same', async () => {
    const { page, carrier, pbx, follow, download, sees, rows, looks } = await office();
    const body = `${SDP}a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:${SRTP_KEY}\r\n`;
    const { a } = await answeredCall(carrier, pbx, carrier.invite({ body }));
    await hangUp(a, carrier, pbx);
    await follow('+1 202 555 0100');
    await page.getByText('Show the ladder').click();
    await rows('.arrow.caller.right').toEqual(having(/^INVITE/, /^ACK/, /^BYE/));
    await rows('.arrow.callee.right').toEqual(having(/^INVITE/, /^ACK/, /^BYE/));
    await rows('.arrow.callee.left').toEqual(having(/^200/, /^200/));
    await rows('.ladder-ends p').toEqual(having(`Carrier\\s+${carrier.hostPort}`, `Phone system\\s+${pbx.hostPort}`));
    await page.locator('.arrow').first().click();
    await sees('inline:xxx');
    expect(await page.content()).not.toContain(SRTP_KEY);
    await looks('ladder');

    const { name, bytes } = await download('Save for Wireshark');
    expect(name).toMatch(/^call-\d+\.pcap$/);
    expect(bytes.includes(SRTP_KEY)).toBe(false);
    const captions = await page.locator('.arrow').allInnerTexts();
    expect(dissect(bytes)).toEqual(captions.map((caption) => caption.split(' ')[0]));
  });

  test('a refused call has a ladder, and evidence for a traceback', async () => {
    const { page, carrier, follow, download, sees, rows, looks } = await office();
    const origid = '0b9d8c3e-51a7-4f62-8d0e-7c4a2f6b1e95';
    const invite = await lab.sign(carrier.invite({ caller: PEST, headers: { Diversion: DIVERSION } }), { origid });
    carrier.ackFailure(invite, await carrier.final(carrier.send(invite)));
    await follow('+1 202 555 0166');
    await page.getByText('Show the ladder').click();
    await rows('.arrow.bad').toEqual(having(/^603/));
    await rows('.arrow.caller.right').toEqual(having(/^INVITE/, /^ACK/));
    await rows('.arrow.callee').toEqual([]);
    await sees('Not called');
    expect(dissect((await download('Save for Wireshark')).bytes)).toContain('603');

    await page.getByText('Show the evidence').click();
    await sees('Time (UTC):');
    await looks('refused');
    const text = (await download('Save as text')).bytes.toString();
    expect(await page.locator('section:has-text("For a traceback") pre').textContent()).toBe(text);
    expect(
      Object.fromEntries(
        text
          .trimEnd()
          .split('\n')
          .map((line) => line.split(/: +(.*)/)),
      ),
    ).toMatchObject({
      'Time (UTC)': expect.stringMatching(/^\d{4}-.*Z$/),
      'Calling number': PEST,
      'Received from': expect.stringContaining(carrier.hostPort),
      Signer: 'Example Voice, SPC 1234',
      origid,
      Diversion: DIVERSION,
      Identity: invite.get('identity'),
    });
  });

  test('outbound calls are listed apart, with their trunk and result', async () => {
    const { page, carrier, pbx, follow, press, sees, rows, looks } = await office();
    await answeredCall(carrier, pbx);
    const dial = (called) => pbx.invite({ caller: '+12025550199', called });
    await hangUp((await answeredCall(pbx, carrier, dial('+13035550150'))).a, pbx, carrier);
    const busy = pbx.send(dial('+13035550151'));
    carrier.reply(await carrier.next('INVITE'), 486);
    pbx.ackFailure(busy, await pbx.final(busy));

    await rows().toEqual(having(/555 0100/));
    await press('Outbound');
    await rows().toEqual(having(/555 0151[\s\S]*carrier[\s\S]*Busy \(486\)/, /555 0150[\s\S]*carrier[\s\S]*Answered/));
    await looks('outbound');
    await follow('+1 303 555 0151');
    await sees('To +1 303 555 0151');
    await rows('.arrow.bad').toEqual(having(/^486/, /^486/));
    await rows('.ladder-ends p').toEqual(having(`Phone system\\s+${pbx.hostPort}`, `Carrier\\s+${carrier.hostPort}`));
    await looks('outbound-call');
    await follow('← Calls');
    await rows().toHaveLength(2);
    await press('Inbound');
    await rows().toEqual(having(/555 0100/));
    expect(page.url()).not.toContain('direction');
  });
});
