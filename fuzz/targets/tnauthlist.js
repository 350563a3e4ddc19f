import { deepStrictEqual, ok, strictEqual } from 'node:assert';
import { tnAuthList } from '../../dist/lab/pki/der.js';
import { firstOutside, readTnAuthList } from '../../dist/pki/x509/tn-auth-list.js';

export function seeds() {
  return [
    tnAuthList(['1234'], []),
    tnAuthList([], ['12025550100', '*67#']),
    tnAuthList(['777J', 'abcde'], [{ start: '12025550000', count: 1000 }]),
    tnAuthList(
      [],
      [
        { start: '100', count: 200 },
        { start: '300', count: 2 },
        { start: '999999999999990', count: 10 },
      ],
    ),
  ];
}

export function fuzz(data) {
  const list = readTnAuthList(data);
  if (!list.ok) return ok(/^[ -~]+$/.test(list.detail), 'a refusal gives a printable cause');
  const { spcs, ranges } = list.scope;
  ok(spcs.length + ranges.length > 0, 'a list is not empty');
  for (const spc of spcs) ok(/^[ -~]+$/.test(spc), 'a provider code is printable');
  for (const { start, count } of ranges) {
    ok(count === 1 || String(BigInt(start) + BigInt(count) - 1n).length <= start.length, 'a range keeps its length');
  }
  strictEqual(firstOutside(list.scope, list.scope), undefined, 'a scope encompasses itself');
  ok(firstOutside(list.scope, { spcs: [], ranges: [] }), 'an empty scope encompasses nothing');
  deepStrictEqual(readTnAuthList(tnAuthList(spcs, ranges)), list, 'it reads back as it is written');
}
