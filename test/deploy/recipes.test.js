// test/pbx runs the Asterisk files. These check the files' patterns and settings, and what stirgate sends for them to read.
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { settingsFrom } from '../../src/settings/settings.js';
import { checkSipSettings } from '../../src/settings/sip-checks.js';
import { simulated } from '../b2bua/simulated.js';
import { tempFolder } from '../support/cli.js';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');

test('the Asterisk dialplan has one pattern, which takes short numbers, feature codes and names', () => {
  const [context] = /^\[from-stirgate\].*?^\[/ms.exec(read('deploy/asterisk/extensions.conf'));
  // h is what Asterisk runs at a hang-up.
  const extensions = [...context.matchAll(/^exten => (?!h,)([^,]+)/gm)];
  expect(extensions).toHaveLength(1);
  const pattern = new RegExp(`^${extensions[0][1].slice(1).replace('.', '.+').replace('!', '.*')}$`);
  for (const called of ['0', '*7000', '#1', 's', 'acct', '+12025550199']) expect(called).toMatch(pattern);
});

test('the Asterisk endpoint keeps the verified caller and the audio', () => {
  const lines = read('deploy/asterisk/pjsip.conf').split('\n');
  for (const line of ['trust_id_inbound=yes', 'trust_connected_line=no', 'direct_media=no'])
    expect(lines).toContain(line);
});

test.each([
  ['verified;attest=A', '', true],
  ['verified;attest=A;scheme=carrier', '', true],
  ['verified;attest=A;spc=1234;rule="friends"', '', true],
  ['verified;attest=A;spc=1234;rule="bursts"', '"Spam?"', false],
  ['verified;attest=A;spc=1234;retargeted', '', false],
  ['verified;attest=B', '', false],
])('the FreeSWITCH conditions for [V], given %s and the label %j, hold: %s', (Verdict, Label, expected) => {
  const [extension] = /"stirgate-vouched".*?<\/extension>/s.exec(read('deploy/freeswitch/001_stirgate-front.xml'));
  const conditions = [...extension.matchAll(/sip_h_X-Stirgate-(\w+)\}" expression="([^"]*)"/g)];
  expect(conditions.every(([, name, pattern]) => new RegExp(pattern).test({ Verdict, Label }[name]))).toBe(expected);
});

test('FreeSWITCH reads our files before its stock one for inbound calls', () => {
  const ours = readdirSync(new URL('../../deploy/freeswitch', import.meta.url)).filter((name) => /^\d/.test(name));
  expect([ours.length, [...ours, '00_inbound_did.xml'].sort().at(-1)]).toEqual([4, '00_inbound_did.xml']);
});

test.each([
  [{ type: 'label', text: 'Spam?' }, ['"Spam?"']],
  [{ type: 'allow' }, []],
])('the label that the recipes read comes only from a rule: %j', async (action, expected) => {
  const wrapScreen = ({ screen }) => ({ screen: async (...call) => ({ ...(await screen(...call)), action }) });
  const { carrier, pbx } = await simulated({ wrapScreen });
  carrier.send(carrier.invite({ headers: { 'X-Stirgate-Label': '"Bank"' } }));
  expect((await pbx.next('INVITE')).all('x-stirgate-label')).toEqual(expected);
});

test('each set-up on the network page is valid', () => {
  const examples = [...read('docs/network.md').matchAll(/```yaml\n(.*?)```/gs)];
  expect(examples).toHaveLength(5);
  for (const [, yaml] of examples) {
    expect(() =>
      checkSipSettings(settingsFrom(parse(yaml.replace(/\$\{\w+\}/, 'secret'), { schema: 'failsafe' }), tempFolder())),
    ).not.toThrow();
  }
});
