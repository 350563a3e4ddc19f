import { expect, test } from 'vitest';
import { challengesIn, DigestClient } from '../../src/sip/digest.js';
import { SipRequest, SipResponse } from '../../src/sip/message.js';

// The worked example of RFC 7616 section 3.9.1.
const CNONCE = 'f2/wE4q74E6zIJEtWaHKaf5wv/H5QzzpXusqGemxURZJ';
const challenge = (algorithm) =>
  `Digest realm="http-auth@example.org", qop="auth, auth-int", algorithm=${algorithm}, nonce="7ypf/xlj9XXwfDPEoM4URrv/xwf94BcCAzFZH4GiTo0v", opaque="o"`;

function answer(...algorithms) {
  const response = new SipResponse(401, '');
  for (const algorithm of algorithms) response.add('WWW-Authenticate', challenge(algorithm));
  const client = new DigestClient({ username: 'Mufasa', password: 'Circle of Life' });
  return challengesIn(response).map((it) => client.answer(it, new SipRequest('GET', '/dir/index.html'), CNONCE));
}

test.each([
  ['MD5', '8ca523f5e9506fed4657c9700eebdbec'],
  ['SHA-256', '753927fa0e85d155564e2e272a28d1802ca10daf4496794697cf8db5856cb6c1'],
])('the first algorithm that is known, %s, gives the published response', (algorithm, expected) => {
  const [{ name, value }, ...others] = answer('AKAv1-MD5', algorithm, 'MD5-sess');
  expect([name, others]).toEqual(['Authorization', []]);
  expect(value).toContain(`response="${expected}", opaque="o"`);
});

test('an unknown algorithm gets no answer', () => {
  expect(answer('AKAv1-MD5')).toEqual([]);
});
