import { describe, expect, test } from 'vitest';
import { canonicalNumber } from '../../../src/identity/parties/numbers.js';
import { partiesOf } from '../../../src/identity/parties/parties.js';
import { invite } from '../support.js';

describe('canonicalNumber', () => {
  test.each([
    ['+1 (202) 555-0100', undefined, '+12025550100'],
    ['202.555.0100', 'US', '+12025550100'],
    ['12025550100', 'US', '+12025550100'],
    ['12025550100', undefined, '12025550100'],
    ['011442079460000', 'US', '+442079460000'],
    ['442079460000', 'US', '+442079460000'],
    ['020 7946 0000', 'GB', '+442079460000'],
    ['442079460000', 'GB', '+442079460000'],
    ['0012025550100', 'GB', '+12025550100'],
    ['12025550100', 'GB', '+12025550100'],
    ['0612345678', 'FR', '+33612345678'],
    ['911', 'US', '911'],
    ['0042', 'DE', '0042'],
    ['5550100', 'US', '5550100'],
    ['*67#', 'US', '*67#'],
    ['1234567890123456', 'US', '1234567890123456'],
    ['+1800FLOWERS', 'US', undefined],
    ['+', 'US', undefined],
    ['', 'US', undefined],
  ])('reads %s in %s as %s', (text, country, expected) => {
    expect(canonicalNumber(text, country)).toBe(expected);
  });
});

describe('partiesOf', () => {
  test.each([
    ['<sip:+12025550100;tgrp=a;trunk-context=b@host>', '+12025550100'],
    ['<sip:%2B12025550100@host>', '+12025550100'],
    ['<sip:+12025550100;verstat=TN-Validation-Passed@host;user=phone>', '+12025550100'],
    ['<sip:+12025550100%3Bverstat=x9@host>', '+12025550100'],
    ['<tel:+1-202-555-0100;ext=12>', '+12025550100'],
    ['<tel:2025550100;phone-context=+1>', '+12025550100'],
    ['<tel:555-0100;phone-context=+1-202>', '+12025550100'],
    ['<sip:Alice:secret@EXAMPLE.com:5060;transport=tcp?x=y>', 'sip:alice@example.com'],
    ['<sip:%41l%2fice;verstat=x@example.com>', 'sip:al%2fice@example.com'],
  ])('finds the caller in %s', (from, caller) => {
    expect(partiesOf(invite([], { from }), 'US').caller).toBe(caller);
  });

  test('prefers the number in P-Asserted-Identity, and keeps the domain of From', () => {
    const request = invite(['P-Asserted-Identity: <sip:jo@a.example>, "Jo" <tel:+13035550100>'], {
      from: '"Anonymous" <sip:anonymous@Anonymous.invalid>',
    });
    expect(partiesOf(request, 'US')).toEqual({
      caller: '+13035550100',
      otherCallers: [],
      maybeCalled: [],
      called: '+12025550199',
      callerName: 'Jo',
      anonymous: true,
      fromDomain: 'anonymous.invalid',
      toDomain: 'pbx.example.net',
    });
  });

  test.each([
    [[], '<sip:Restricted@host>', true],
    [['Privacy: header;id'], '<tel:+12025550100>', true],
    [['Privacy: none'], '<tel:+12025550100>', false],
  ])('with %j and From %s, anonymous is %s', (headers, from, anonymous) => {
    expect(partiesOf(invite(headers, { from }), 'US').anonymous).toBe(anonymous);
  });
});
