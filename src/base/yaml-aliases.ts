import { type Document, isAlias, isCollection, isPair, isScalar, type Scalar, type YAMLMap, type YAMLSeq } from 'yaml';

/** Twice what fits in a file without aliases. */
const MOST_VALUES = 1_000_000;

/**
 * Ties each alias to its anchor, and refuses a document that they make too large. The library would refuse the
 * hundredth use of an anchor however small it is, and search the whole document for each.
 */
export function bindAliases(document: Document, fault: (cause: string, offset: number | undefined) => Error): void {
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
