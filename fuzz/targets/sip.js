import assert from 'node:assert/strict';
import { cleanAddress, withoutForgedVerdict } from '../../dist/b2bua/headers/forged-verdicts.js';
import { formatAddress, parseAddress } from '../../dist/sip/address.js';
import { dialogAsServer, dialogRequest } from '../../dist/sip/dialog.js';
import { challengesIn, DigestClient } from '../../dist/sip/digest.js';
import { Framer } from '../../dist/sip/framer.js';
import { SipRequest } from '../../dist/sip/message.js';
import { parseMessage, validateRequest } from '../../dist/sip/parser.js';
import { responseTo } from '../../dist/sip/responses.js';
import { formatUri, parseUri } from '../../dist/sip/uri.js';
import { returnPath, topVia } from '../../dist/sip/via.js';

const digest = new DigestClient({ username: 'u', password: 'p' });

const SOURCE = { transport: 'udp', address: '192.0.2.1', port: 5060 };
const content = ({ headers }) =>
  headers.filter(({ key }) => key !== 'content-length').map(({ key, value }) => [key, value]);

export function fuzz(data) {
  const wire = data.toString('latin1');
  checkFraming(wire, 1 + (data[data.length >> 1] ?? 0));
  const { message, fault } = parseMessage(wire);
  if (!message) return;
  if (!fault) {
    const again = parseMessage(message.toWire()).message;
    assert.deepEqual([content(again), again.body], [content(message), message.body]);
  }
  for (const field of message.headers) withoutForgedVerdict(field);
  for (const key of ['from', 'contact', 'p-asserted-identity']) message.addresses(key).forEach(checkAddress);
  if (!(message instanceof SipRequest)) {
    return void challengesIn(message).map((it) => digest.answer(it, new SipRequest('INVITE', 'sip:a@b')));
  }
  const via = topVia(message);
  if (via) assert.equal(returnPath(message, via, SOURCE).address, SOURCE.address);
  checkLines(responseTo(message, { status: 400 }, 'tag'));
  if (!fault && !validateRequest(message)) checkLines(dialogRequest(dialogAsServer(message, 'tag'), 'BYE'));
}

function checkFraming(wire, cut) {
  const kinds = (frames) => frames.map((frame) => (frame.type === 'message' ? frame.wire : frame.type));
  const framer = new Framer();
  const split = [...framer.push(wire.slice(0, cut)), ...framer.push(wire.slice(cut))];
  assert.deepEqual(kinds(split), kinds(new Framer().push(wire)));
}

function checkAddress(address) {
  const clean = cleanAddress(address);
  assert.doesNotMatch(clean.uri, /verstat=/i);
  // What we write must name the same URI to whoever reads it.
  if (clean.uri === address.uri) assert.equal(parseAddress(formatAddress({ ...clean, params: [] }))?.uri, clean.uri);
  const uri = parseUri(address.uri);
  if (uri?.host) assert.equal(parseUri(formatUri(uri)).user, uri.user);
}

/** No input may add a line to a message that we write. */
function checkLines(message) {
  assert.equal(message.toWire().split(/\r\n|\r|\n/).length, message.headers.length + 4);
}

export function seeds() {
  const headers = [
    'Via: SIP/2.0/UDP [2001:db8::1]:5060;branch=z9hG4bK1;rport, SIP/2.0/TCP b.example',
    'f: "[V] A, \\"B\\"" <sip:+1202;verstat=x@a.example:5060;user=phone?h=1>;tag=1',
    'To: tel:+1202;x=y',
    'Call-ID: c@d',
    'CSeq: 1 INVITE',
    'Record-Route: <sip:p.example;lr>,\r\n <sip:q.example>',
    'Contact: Doe, Jane <sips:a:pw@b>;+sip.instance="<urn:x>"',
    'P-Asserted-Identity: <tel:+1202;%76erstat=x>, sip:1@b',
    'WWW-Authenticate: Digest realm="r", nonce="n", qop="auth-int", algorithm=MD5-sess',
    'Content-Length: 4',
  ];
  return ['INVITE sip:1@b.example SIP/2.0', 'SIP/2.0 401 Who'].map((start) =>
    Buffer.from([start, ...headers, '', 'body'].join('\r\n')),
  );
}
