import { isAscii } from 'node:buffer';
import { decodeText } from '../../base/text.js';
import { inSlices } from '../../base/time-slice.js';
import { decode, Element, inside, isTime, itemsOf, Malformed, oidOf, TAG, withTag } from './der.js';

export interface Block {
  kind: 'certificate' | 'crl' | 'other';
  der: Buffer;
  /** Where a PEM block begins. */
  line?: number;
}

export type Bundle = { ok: true; blocks: Block[] } | { ok: false; detail: string; line?: number };

const BASE64_PIECE = 64 * 1024;
const SIGNED_DATA = '1.2.840.113549.1.7.2';
const LABELS = new Map<string, Block['kind']>([
  ['CERTIFICATE', 'certificate'],
  ['X509 CERTIFICATE', 'certificate'],
  ['X509 CRL', 'crl'],
]);

/** Splits a file or download by its content: PEM in any text encoding, DER, or a PKCS #7 bundle. */
export function readBundle(bytes: Buffer): Bundle {
  const work = bundleOf(bytes);
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** The same in slices, for what may be megabytes. */
export const readLargeBundle = (bytes: Buffer): Promise<Bundle> => inSlices(bundleOf(bytes));

function* bundleOf(bytes: Buffer): Generator<void, Bundle> {
  const binary = bytes[0] === TAG.sequence && (bytes[1] ?? 0) >= 0x80 && (bytes[1] ?? 0) <= 0x84;
  try {
    return binary ? { ok: true, blocks: derBlocks(bytes) } : yield* pemBlocks(bytes);
  } catch (error) {
    if (error instanceof Malformed) return { ok: false, detail: `the content is damaged: ${error.message}` };
    throw error;
  }
}

/** What a proxy, a login or a mistaken "Save as" leaves in place of the file. */
export const isWebPage = (bytes: Buffer) => /^\s*</.test(decodeText(bytes.subarray(0, 512)));
export const WEB_PAGE = 'it is a web page (HTML), such as an error or login page';

export const blocksOf = (bundle: Bundle, kind: Block['kind']): Block[] =>
  bundle.ok ? bundle.blocks.filter((block) => block.kind === kind) : [];

function derBlocks(bytes: Buffer): Block[] {
  const blocks: Block[] = [];
  // What follows the last value, such as a newline, is left alone.
  for (let at = 0; bytes[at] === TAG.sequence; ) {
    const value = new Element(bytes, at);
    const [first] = value;
    if (first?.tag === TAG.oid && oidOf(first) === SIGNED_DATA) for (const block of pkcs7(value)) blocks.push(block);
    else blocks.push({ kind: kindOf(first), der: value.bytes });
    at = value.end;
  }
  return blocks;
}

function kindOf(signedPart: Element | undefined): Block['kind'] {
  if (signedPart?.tag !== TAG.sequence) return 'other';
  const [, , third, fourth, , sixth] = signedPart;
  if (isTime(third) || isTime(fourth)) return 'crl';
  return sixth ? 'certificate' : 'other';
}

function pkcs7(contentInfo: Element): Block[] {
  const [, content] = contentInfo;
  const certificates = content && withTag(itemsOf(inside(content)), 0xa0);
  return [...(certificates ?? [])].map(({ bytes }) => ({ kind: 'certificate', der: bytes }));
}

function* pemBlocks(bytes: Buffer): Generator<void, Bundle> {
  const text = isAscii(bytes) && !bytes.includes(0) ? bytes.toString('latin1') : decodeText(bytes);
  const blocks: Block[] = [];
  const marks = /-----(BEGIN|END)\s([A-Z0-9\s]{1,40})-----/g;
  let line = 1;
  let counted = 0;
  for (let begin = marks.exec(text); begin; begin = marks.exec(text)) {
    for (; counted < begin.index; counted++) if (text.charCodeAt(counted) === 10) line++;
    const label = (begin[2] as string).replace(/\s+/g, ' ');
    const start = marks.lastIndex;
    const end = begin[1] === 'BEGIN' ? marks.exec(text) : undefined;
    if (end?.[1] !== 'END') return { ok: false, detail: `a ${label} block lacks its BEGIN or END line`, line };
    const der = yield* fromBase64(text.slice(start, end.index));
    if (label === 'PKCS7') for (const block of pkcs7(decode(der))) blocks.push({ ...block, line });
    else blocks.push({ kind: LABELS.get(label) ?? 'other', der, line });
  }
  return { ok: true, blocks };
}

function* fromBase64(text: string): Generator<void, Buffer> {
  const pieces: Buffer[] = [];
  let carried = '';
  for (let at = 0; at < text.length; at += BASE64_PIECE) {
    const digits = carried + text.slice(at, at + BASE64_PIECE).replace(/[^A-Za-z0-9+/]+/g, '');
    const whole = digits.length - (digits.length % 4);
    pieces.push(Buffer.from(digits.slice(0, whole), 'base64'));
    carried = digits.slice(whole);
    yield;
  }
  return Buffer.concat([...pieces, Buffer.from(carried, 'base64')]);
}
