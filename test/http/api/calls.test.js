import { expect, test } from 'vitest';
import { ANSWERED, decision, REJECTED } from '../../store/decisions.js';
import { stirgate } from '../../support/cli.js';
import { CALLER, invite, LIST_RULES, startWeb, useLab } from '../support.js';

const lab = useLab();

test('calls are listed newest first, filtered and paged', async () => {
  const web = await startWeb(lab, { files: { 'policies/lists/blocked.csv': '+12025550166\n' } });
  const signed = (await web.place(await lab.sign(invite({ name: 'Front desk' })))).id;
  const blocked = (await web.place(invite({ from: '+12025550166' }))).id;
  const plain = (await web.place(invite({ from: '+12025550177' }))).id;
  const ids = async (query) => (await web.ask(`/api/calls?${query}`)).body.calls.map(({ id }) => id);
  expect(await ids('')).toEqual([plain, blocked, signed]);
  expect(await ids('text=555-0166')).toEqual([blocked]);
  expect(await ids('text=front')).toEqual([signed]);
  expect(await ids('text=%25%27')).toEqual([]);
  expect(await ids('status=verified,stale')).toEqual([signed]);
  expect(await ids('action=reject&action=label')).toEqual([blocked]);
  expect(await ids('rule=pests')).toEqual([blocked]);
  expect(await ids(`before=${plain}&limit=1`)).toEqual([blocked]);
  expect(await ids(`after=${blocked}`)).toEqual([plain]);
  expect(await ids('since=1h&until=2999-01-01T00:00:00+01:00')).toHaveLength(3);
  expect(await ids('until=1h')).toEqual([]);

  const { call } = (await web.ask(`/api/calls/${signed}`)).body;
  expect(call.checks).toContainEqual(expect.objectContaining({ name: 'signature', ok: true }));
  expect(call.tokens).toMatchObject([{ claims: { attest: 'A' }, url: lab.url }]);
  expect((await web.ask('/api/calls/1')).status).toBe(404);

  const overview = (await web.ask('/console/api/overview?range=1h')).body;
  expect(overview).toMatchObject({
    totals: { calls: 3, status: { verified: 1 }, action: { reject: 1 } },
    signers: [{ spc: '1234', calls: 1 }],
    rules: [{ rule: 'pests', calls: 1 }],
  });
  const { files } = (await web.ask('/console/api/rules')).body;
  expect(files[0].rules).toMatchObject([{ hits: 0 }, { name: 'pests', line: 3, hits: 1 }]);
});

test('the calls that monitor mode spared can be asked for', async () => {
  const files = { 'policies/default.yaml': `mode: monitor\n${LIST_RULES}`, 'policies/lists/blocked.csv': CALLER };
  const web = await startWeb(lab, { files });
  const { id } = await web.place(invite());
  await web.place(invite({ from: '+12025550177' }));
  expect((await web.ask('/api/calls?wouldBe=reject')).body).toMatchObject({ calls: [{ id, action: 'annotate' }] });
});

test('a query that is not understood is refused, never ignored', async () => {
  const web = await startWeb(lab);
  const refusal = async (query) => {
    const { status, body } = await web.ask(`/api/calls?${query}`);
    return `${status} ${body.error}`;
  };
  expect(await refusal('staus=verified')).toMatch(/^400 .*nearest known key is "status"/);
  expect(await refusal('status=good')).toMatch(/^400 status/);
  expect(await refusal('limit=1001')).toMatch(/^400 limit: .*1 to 1000/);
  expect(await refusal('since=2026-02-30')).toMatch(/^400 since/);
});

test('a call log that is off says so, and does not pass for an empty one', async () => {
  const web = await startWeb(lab, { keys: { 'call-log': { enabled: 'false' } } });
  for (const path of ['/api/calls', '/api/calls.csv', '/console/api/overview?range=1h']) {
    expect(await web.ask(path)).toMatchObject({ status: 503, body: { error: expect.stringContaining('call-log') } });
  }
});

test('a pasted request is explained as of when it was sent, and leaves no trace', async () => {
  const web = await startWeb(lab, { files: { 'policies/lists/blocked.csv': CALLER } });
  const at = Date.now() - 86_400_000;
  const wire = (await lab.sign(invite(), { at })).toWire();
  const request = `from the log:\n${wire.replaceAll('\r\n', '\n').replace(/^/gm, '    ')}`;
  const explain = async (body) => (await web.ask('/console/api/explain', { body })).body;
  expect(await explain({ request, when: 'sent' })).toMatchObject({
    status: 'verified',
    at: at - (at % 1000),
    action: 'reject',
    trace: [
      { rule: 'friends', matched: false },
      { rule: 'pests', matched: true },
    ],
  });
  expect(await explain({ request, when: 'now' })).toMatchObject({ status: 'stale' });
  expect((await explain({ request: 'hello', when: 'now' })).error).toMatch(/SIP request/);

  await web.callLog.flush();
  expect((await web.ask('/api/calls')).body.calls).toEqual([]);
  expect(web.screening.policies().default.rules[1].tally.hits).toBe(0);
});

test('an export has every call that matches, as `stirgate calls --csv` gives them', async () => {
  const web = await startWeb(lab);
  for (let count = 0; count < 2100; count++) {
    web.callLog.record(decision({ at: Date.now(), callerName: '=Zoë' }), count % 21 === 0 ? REJECTED : ANSWERED);
  }
  await web.callLog.flush();
  const { headers, body } = await web.ask('/api/calls.csv?ending=answered');
  expect(headers['content-type']).toBe('text/csv; charset=utf-8');
  expect(body).toBe(
    (await stirgate(['calls', '--data', `${web.folder}/data`, '--result', 'answered', '--csv'])).stdout,
  );
  expect(body.match(/,'=Zoë,/g)).toHaveLength(2000);
  expect((await web.ask('/api/calls.csv?limit=1500')).body.match(/\r\n/g)).toHaveLength(1501);
  expect((await web.ask('/api/calls.csv?staus=verified')).status).toBe(400);
});
