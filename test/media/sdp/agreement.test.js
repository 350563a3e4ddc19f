// Two ends that follow RFC 3264 and choose at random. What each believes is kept apart from the SDP that it reads.
import { expect, test } from 'vitest';
import { negotiate, negotiationAfter } from '../../../src/media/sdp/agreement.js';
import { sdp, seeded } from '../support.js';

const NAMES = { 0: 'PCMU/8000', 8: 'PCMA/8000' };
const DIRECTIONS = ['inactive', 'sendonly', 'recvonly', 'sendrecv'];

function write({ address, port, codecs, sends, receives, profile, keys }) {
  const crypto = Object.entries(keys).map(
    ([bits, key]) => `a=crypto:${bits} AES_CM_128_HMAC_SHA1_${bits} inline:${key}`,
  );
  return sdp(
    address,
    `m=audio ${port} RTP/${profile} ${codecs.join(' ')}`,
    ...crypto,
    `a=${DIRECTIONS[sends + 2 * receives]}`,
  );
}

function read(text) {
  const [, port, profile, codecs] = /m=audio (\d+) RTP\/(\w+) (.*)/.exec(text);
  const keys = Object.fromEntries([...text.matchAll(/SHA1_(\d+) inline:(\w+)/g)].map(([, bits, key]) => [bits, key]));
  const [sends, receives] = [/a=send/.test(text), /a=(sendrecv|recvonly)/.test(text)];
  return {
    address: /c=IN IP4 (.*)/.exec(text)[1],
    port: +port,
    profile,
    codecs: codecs.split(' '),
    keys,
    sends,
    receives,
  };
}

class End {
  held = false;
  serial = 0;

  constructor(address, random, encryption) {
    Object.assign(this, { address, random, encryption, port: 4000, key: 'k0' });
    this.codecs = ['0', '8', '9'].sort(() => random() - 0.5);
    this.restless = random() < 0.3 ? random() * 1.5 : 0;
  }

  offer() {
    const keys = this.encryption === 'none' ? {} : { 80: this.key, 32: `${this.key}short` };
    const profile = this.encryption === 'required' ? 'SAVP' : 'AVP';
    this.own = {
      address: this.address,
      port: this.port,
      codecs: this.codecs,
      sends: true,
      receives: !this.held,
      profile,
      keys,
    };
    return write(this.own);
  }

  answer(text) {
    const { random } = this;
    const offer = read(text);
    const common = offer.codecs.filter((codec) => this.codecs.includes(codec));
    if (common.length === 0) return undefined;
    if (random() < this.restless) this.port += 2;
    if (random() < this.restless) this.key = `k${++this.serial}`;
    const suites = Object.keys(offer.keys);
    const declines = offer.profile === 'AVP' && (this.encryption === 'none' || random() < 0.2);
    const suite = declines ? undefined : suites[Math.floor(random() * suites.length)];
    const keys = suite ? { [suite]: suite === '32' ? `${this.key}short` : this.key } : {};
    const direction = { sends: offer.receives, receives: offer.sends && !this.held };
    this.own = {
      ...offer,
      address: this.address,
      port: this.port,
      codecs: common.slice(0, random() < 0.5 ? 1 : 3),
      ...direction,
      keys,
    };
    this.far = offer;
    return write(this.own);
  }

  /** Where it sends, what, and under which keys. */
  get belief() {
    const { own, far } = this;
    const suite = Object.keys(own.keys).find((each) => far.keys[each]);
    const [sends, receives] = [own.sends && far.receives, own.receives && far.sends];
    const codecs = own.codecs.filter((codec) => far.codecs.includes(codec));
    return { at: own.port, to: far.port, codecs, sends, receives, key: own.keys[suite], farKey: far.keys[suite] };
  }
}

test('whatever the caller changed, and however each end answers, both end up agreeing', () => {
  const endings = { agreed: 0, 'fetch-offer': 0 };
  for (let seed = 1; seed <= 1500; seed++) {
    const random = seeded(seed * 7919);
    const pick = (...choices) => choices[Math.floor(random() * choices.length)];
    const caller = new End('198.51.100.1', random, pick('none', 'optional', 'required'));
    const callee = new End(
      '192.0.2.10',
      random,
      caller.encryption === 'required' ? 'required' : pick('none', 'optional'),
    );
    const inUse = caller.codecs.find((codec) => NAMES[codec]);
    const change = () => {
      caller.held = random() < 0.2;
      pick(
        () => {},
        () => Object.assign(caller, { port: caller.port + 2 }),
        () => Object.assign(caller, { key: 'new' }),
        () => Object.assign(caller, { codecs: [inUse] }),
      )();
      return caller.offer();
    };
    const offered = change();
    const first = negotiationAfter(offered, callee.answer(offered), change(), [NAMES[inUse]]);
    if (random() < 0.3) caller.codecs = [inUse];

    const ends = { caller, callee };
    let [step, state] = negotiate(first);
    for (let steps = 0; step.type === 'offer' && steps < 10; steps++) {
      if (step.to === 'caller' && caller.encryption === 'required') expect(step.sdp).toContain('RTP/SAVP');
      [step, state] = negotiate(state, { by: step.to, sdp: ends[step.to].answer(step.sdp) });
    }
    expect(step.type, `seed ${seed}`).toMatch(/agreed|fetch-offer/);
    endings[step.type]++;
    if (step.type === 'fetch-offer') continue;

    const [ours, theirs] = [caller.belief, callee.belief];
    const mirrored = { at: theirs.to, to: theirs.at, key: theirs.farKey, farKey: theirs.key };
    expect(ours, `seed ${seed}`).toMatchObject({ ...mirrored, sends: true, receives: !caller.held });
    expect(theirs, `seed ${seed}`).toMatchObject({ sends: !caller.held, receives: true });
    expect(caller.own.codecs, `seed ${seed}`).toEqual(expect.arrayContaining(theirs.codecs));
    expect(callee.own.codecs, `seed ${seed}`).toEqual(expect.arrayContaining(ours.codecs));
  }
  expect(endings.agreed).toBeGreaterThan(1300);
  expect(endings['fetch-offer']).toBeGreaterThan(0);
});
