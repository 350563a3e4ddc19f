import {
  type Document,
  isAlias,
  isCollection,
  isMap,
  isPair,
  isScalar,
  isSeq,
  LineCounter,
  parseDocument,
  type Scalar,
  visit,
  type YAMLError,
  type YAMLMap,
  type YAMLSeq,
} from 'yaml';
import type { z } from 'zod';
import { InputError, messageOf } from './input-error.js';
import { decodeText, detectEncoding, hasStrayBytes, readBytes } from './text.js';

const SIZE_LIMIT = 1024 * 1024;

export type KeyPath = readonly PropertyKey[];

export interface YamlFile<T> {
  value: T;
  /** The line of a key or list item, or of the nearest thing around it that is written. */
  lineOf(path: KeyPath): number;
}

/**
 * Reads a YAML file against a schema. Scalars stay text, so that `+12025550100` and `0042` mean what was typed,
 * and a key without a value counts as absent. With `environment`, `${NAME}` in a value is read from it.
 */
export function readYamlFile<Schema extends z.ZodType>(
  file: string,
  schema: Schema,
  environment?: NodeJS.ProcessEnv,
): YamlFile<z.output<Schema>> {
  const lines = new LineCounter();
  const bytes = readBytes(file, SIZE_LIMIT);
  const encoding = detectEncoding(bytes);
  const strays = encoding === 'windows-1252' && hasStrayBytes(bytes);
  const source = decodeText(bytes, strays ? 'utf-8' : encoding)
    .replace(/\r\n?/g, '\n')
    .replaceAll('\u00a0', ' ');
  // Braces would end a value inside `[...]`, so they are hidden from the parser.
  const masked = environment ? source.replace(/\$\{(\w+)\}/g, '\ue000$1\ue001') : source;
  const document = parseDocument(masked, { schema: 'failsafe', lineCounter: lines, prettyErrors: false });
  const lineAt = (offset: number | undefined) => lines.linePos(offset ?? 0).line;
  const fault = document.errors[0];
  if (fault) throw new InputError(causeOf(fault, masked.slice(fault.pos[0])), { file, line: lineAt(fault.pos[0]) });

  const expand = (text: string, line: number) =>
    text.replace(/\ue000(\w+)\ue001/g, (_, name: string) => {
      const value = environment?.[name];
      if (value !== undefined) return value;
      throw new InputError(`the environment variable ${name} is not set`, { file, line });
    });
  visit(document, {
    Scalar(role, node) {
      // In a comment a stray byte does no harm.
      if (strays && String(node.value).includes('\ufffd')) {
        const cause = 'a character here is not UTF-8, as the rest of the file is; type it again';
        throw new InputError(cause, { file, line: lineAt(masked.indexOf('\ufffd', node.range?.[0])) });
      }
      if (role === 'key' || typeof node.value !== 'string') return;
      const empty = node.type === 'PLAIN' && ['', '~', 'null'].includes(node.value);
      node.value = empty ? undefined : expand(node.value, lineAt(node.range?.[0]));
    },
  });

  bindAliases(document, (cause, offset) => new InputError(cause, { file, line: lineAt(offset) }));

  const lineOf = (path: KeyPath) => lineAt(offsetOf(document, path));
  const result = schema.safeParse(plainValue(document, file) ?? {}, { error: plainWords });
  if (result.success) return { value: result.data, lineOf };

  // A misspelt key also makes the right one missing; the misspelling is the cause.
  const { issues } = result.error;
  const issue = issues.find(({ code }) => code === 'unrecognized_keys') ?? (issues[0] as z.core.$ZodIssue);
  const path = issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0] ?? ''] : issue.path;
  const keys = issue.path.filter((step) => typeof step === 'string').join('.');
  throw new InputError(keys ? `${keys}: ${issue.message}` : issue.message, { file, line: lineOf(path) });
}

/** `rest` is the text from the fault on. */
function causeOf({ code, message }: YAMLError, rest: string): string {
  if (rest.startsWith('```')) return 'this line was copied with an example; delete the lines that begin with ```';
  const repeated = code === 'DUPLICATE_KEY' && /^[^:\n]*/.exec(rest)?.[0];
  return repeated ? `"${repeated}" is written twice; put all that belongs to it under the first` : message;
}

function plainValue(document: Document, file: string): unknown {
  try {
    return document.toJS({ maxAliasCount: -1 });
  } catch (error) {
    throw new InputError(messageOf(error), { file });
  }
}

const SHAPES: Record<string, string> = { object: 'keys with values', record: 'keys with values', array: 'a list' };

function plainWords(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === 'invalid_value') {
    const found = typeof issue.input === 'string' ? `, not "${issue.input}"` : '';
    return `expected one of ${issue.values.join(', ')}${found}`;
  }
  if (issue.code !== 'invalid_type') return undefined;
  return issue.input == null ? 'this is required' : `expected ${SHAPES[issue.expected] ?? 'a single value'}`;
}

function offsetOf(document: Document, path: KeyPath): number | undefined {
  let node: unknown = document.contents;
  let offset = document.contents?.range?.[0];
  for (const step of path) {
    if (isMap(node)) {
      const pair = node.items.find(({ key }) => isScalar(key) && key.value === step);
      if (!pair || !isScalar(pair.key)) break;
      offset = pair.key.range?.[0];
      node = pair.value;
    } else if (isSeq(node) && typeof step === 'number') {
      node = node.items[step];
      if (isScalar(node) || isMap(node) || isSeq(node)) offset = node.range?.[0];
    } else break;
  }
  return offset;
}

/** Twice what fits in a file without aliases. */
const MOST_VALUES = 1_000_000;

/**
 * Ties each alias to its anchor, and refuses a document that they make too large. The library would refuse the
 * hundredth use of an anchor however small it is, and search the whole document for each.
 */
function bindAliases(document: Document, fault: (cause: string, offset: number | undefined) => Error): void {
  const anchors = new Map<string, { node: Scalar | YAMLMap | YAMLSeq; size?: number }>();
  let total = 0;
  const walk = (node: unknown): void => {
    if (isPair(node)) {
      walk(node.key);
      walk(node.value);
    } else if (isAlias(node)) {
      const anchor = anchors.get(node.source);
      const offset = node.range?.[0];
      if (!anchor)
        throw fault(`no &${node.source} stands above this *${node.source}; if it is text, put it in quotes`, offset);
      if (anchor.size === undefined) throw fault(`*${node.source} stands inside what it names`, offset);
      total += anchor.size;
      if (total > MOST_VALUES) throw fault('with its aliases written out, the file has over a million values', offset);
      node.resolve = () => anchor.node;
    } else if (isScalar(node) || isCollection(node)) {
      const before = total++;
      const anchor: { node: typeof node; size?: number } = { node };
      if (node.anchor) anchors.set(node.anchor, anchor);
      if (isCollection(node)) node.items.forEach(walk);
      anchor.size = total - before;
    }
  };
  walk(document.contents);
}
