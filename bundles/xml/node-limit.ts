import { BundleError } from "bundlehost";
import type { Position, SAXParser, XmlSource } from "./parsers.js";

/** Each takes up to a kilobyte or so. */
export const MAX_NODES = 1_000_000;

export function tooManyNodes(file: string, position: Position | undefined): BundleError {
  return new BundleError("XML_LIMIT", `the document has more than ${MAX_NODES} nodes`, {
    location: { file, ...position },
    fix: "split it into several",
  });
}

/** Counts the nodes of a document that may have too many, which takes far less time and memory than making them. */
export function refuseTooManyNodes(parser: SAXParser, source: XmlSource, file = "XML text"): void {
  // A "<" begins at most a node and the text after it, and an attribute needs a "=".
  if (2 * occurrences(source, "<") + occurrences(source, "=") <= MAX_NODES) return;
  let nodes = 0;
  const count = (added: number, position: Position | undefined): void => {
    nodes += added;
    if (nodes > MAX_NODES) throw tooManyNodes(file, position);
  };
  parser.parse(
    source,
    {
      startElement: (_, attributes, position) => count(1 + attributes.length, position),
      characters: (_, position) => count(1, position),
      comment: (_, position) => count(1, position),
      processingInstruction: (_target, _data, position) => count(1, position),
    },
    file,
  );
}

/** Stops counting past the limit. */
function occurrences(source: XmlSource, mark: string): number {
  const find = (from: number): number =>
    typeof source === "string" ? source.indexOf(mark, from) : source.indexOf(mark.charCodeAt(0), from);
  let count = 0;
  for (let at = find(0); at >= 0 && count <= MAX_NODES; at = find(at + 1)) count++;
  return count;
}
