import { expect, test } from 'vitest';
import { z } from 'zod';
import { VERSION } from '../../src/base/version.js';
import { auditQuery } from '../../src/http/api/audit.js';
import { callQuery, csvQuery } from '../../src/http/api/calls.js';
import { entriesQuery, importQuery } from '../../src/http/lists/routes.js';
import { SCHEMES, STATUSES } from '../../src/identity/verdict.js';
import { ENDINGS } from '../../src/screen/outcome.js';
import { ACTION_NAMES, RESULTS } from '../../src/store/call-log/call-record.js';
import { invite, startWeb, useLab } from './support.js';

const lab = useLab();

async function start() {
  const web = await startWeb(lab);
  return { web, document: (await web.ask('/openapi.json')).body };
}

/** The node with each $ref replaced by what it names. */
function inlined(node, document) {
  if (Array.isArray(node)) return node.map((item) => inlined(item, document));
  if (node === null || typeof node !== 'object') return node;
  if (node.$ref)
    return inlined(
      node.$ref
        .split('/')
        .slice(1)
        .reduce((parent, key) => parent[key], document),
      document,
    );
  return Object.fromEntries(Object.entries(node).map(([key, value]) => [key, inlined(value, document)]));
}

test("the document has every route but the console's own, and says truly which are open", async () => {
  const { web, document } = await start();
  const documented = [];
  for (const [path, methods] of Object.entries(document.paths)) {
    for (const [method, { security }] of Object.entries(methods).filter(([key]) => key !== 'parameters')) {
      documented.push(`${method.toUpperCase()} ${path.replace(/\{(\w+)\}/g, ':$1')}`);
      const { status } = await web.ask(path.replace(/\{\w+\}/g, '1'), { method, token: null });
      expect(status, path).toBe(security ? 200 : 401);
    }
  }
  expect(documented.sort()).toEqual(web.server.routes.filter((route) => !/ \/(console\/|$)/.test(route)).sort());
  expect(document.info.version).toBe(VERSION);
});

test("its parameters and enumerations are the code's", async () => {
  const { document } = await start();
  const { Status, Action, Result } = document.components.schemas;
  expect([Status.enum, Action.enum, Result.enum]).toEqual([STATUSES, ACTION_NAMES, RESULTS]);
  expect(document.components.schemas.Call.properties.scheme.enum).toEqual([...SCHEMES, 'carrier', null]);
  expect(document.components.schemas.Ending.enum).toEqual(ENDINGS);
  const queries = {
    calls: callQuery,
    'calls.csv': csvQuery,
    'calls.txt': callQuery,
    audit: auditQuery,
    'lists/{file}/entries': entriesQuery,
    'lists/{file}/import': importQuery,
  };
  for (const [path, query] of Object.entries(queries)) {
    const [{ parameters }] = Object.values(document.paths[`/api/${path}`]);
    const names = parameters.flatMap((parameter) => (parameter.in === 'query' ? parameter.name : []));
    expect(names.sort(), path).toEqual(Object.keys(query.shape).sort());
  }
});

test('real answers fit its schemas', async () => {
  const { web, document } = await start();
  const paths = inlined(document.paths, document);
  const { id } = await web.place(await lab.sign(invite()));
  const parties = { from: { tn: '12025550100' }, to: { tn: '12025550123' } };
  const identity = await lab.identity();
  const requests = [
    {},
    { identity },
    { identity: 'x' },
    { identityHeader: identity, identityHeaders: ['x'] },
    { identityHeader: identity, dest: { tn: '12025550177' }, protectedHeaders: ['Resource-Priority: ets.0'] },
    { time: 'x', identity },
  ];
  const exchanges = [
    ...requests.map((fields) => ['/stir/v1/verification', { verificationRequest: { ...parties, ...fields } }]),
    ['/api/screen', { called: '2025550123' }],
    ['/api/outcomes', { direction: 'outbound', called: '2025550111' }],
    ['/api/outcomes', { ref: 'unknown' }],
    ['/api/lists/{file}/entries', { number: '2025550111', note: 'a pest', expires: '1d' }],
    ['/api/lists/{file}/import', '2025550112', { 'content-type': 'text/csv' }],
    ...['/api/lists', '/api/lists/{file}/entries', '/api/audit'].map((path) => [path]),
    ...['/api/calls', '/api/calls?limit=0', '/api/calls/{id}', '/healthz', '/readyz'].map((path) => [path]),
  ];
  for (const [path, body, headers] of exchanges) {
    const answer = await web.ask(path.replace('{id}', id).replace('{file}', 'blocked.csv'), { body, headers });
    const { responses } = paths[path.split('?')[0]][body ? 'post' : 'get'];
    const { schema } = (responses[answer.status] ?? responses.default).content['application/json'];
    expect(z.fromJSONSchema(schema).safeParse(answer.body).error, path).toBeUndefined();
  }
  const [call] = (await web.ask('/api/calls')).body.calls;
  expect(Object.keys(call).sort()).toEqual(Object.keys(document.components.schemas.Call.properties).sort());
});
