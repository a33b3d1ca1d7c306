import type { Document } from "@xmldom/xmldom";
import { BundleError } from "bundlehost";
import { decodeText } from "bundlehost/files";
import { DocumentAssembler, type Position } from "bundlehost.xml";
import sniffEncoding from "html-encoding-sniffer";
import { defaultTreeAdapter, type DefaultTreeAdapterTypes as Html, parse, type Token } from "parse5";

/** The standard's algorithm looks through all open elements at most tags, so its time grows with the square of this. */
const MAX_DEPTH = 5000;
const MAX_ELEMENTS = 500_000;
const UNDECLARED = "undeclared";

/** Reads a page as a browser with scripts turned off would, so that what is in `<noscript>` is checked too. */
export function parseHtml(bytes: Buffer, file: string): Document {
  const text = decode(bytes, file);
  if (text.trim() === "")
    throw new BundleError("ACTF_FILE_EMPTY", "the page is empty", {
      location: { file },
      fix: "save or fetch it again",
    });
  // Reading up to the limit takes seconds, and counting what looks like a start tag does not.
  let tags = 0;
  for (const startTag = /<[a-z]/gi; startTag.test(text); ) if (++tags > MAX_ELEMENTS) throw tooManyElements(file);
  let depth = 0;
  let elements = 0;
  const treeAdapter: typeof defaultTreeAdapter = {
    ...defaultTreeAdapter,
    createElement(...args) {
      if (++elements <= MAX_ELEMENTS) return defaultTreeAdapter.createElement(...args);
      throw tooManyElements(file);
    },
    onItemPush(element: Html.Element): void {
      if (++depth <= MAX_DEPTH) return;
      throw new BundleError("ACTF_LIMIT", `elements nest more than ${MAX_DEPTH} deep`, {
        location: { file, ...positionOf(element.sourceCodeLocation) },
        fix: "look for an element that is opened again and again, and never closed",
      });
    },
    onItemPop: () => void depth--,
  };
  return assemble(file, parse(text, { sourceCodeLocationInfo: true, scriptingEnabled: false, treeAdapter }));
}

function tooManyElements(file: string): BundleError {
  return new BundleError("ACTF_LIMIT", `the page has more than ${MAX_ELEMENTS} elements`, {
    location: { file },
    fix: "split it into several",
  });
}

function decode(bytes: Buffer, file: string): string {
  const sniff = (start: number): string => sniffEncoding(bytes.subarray(start), { defaultEncoding: UNDECLARED });
  let encoding = sniff(0);
  // Browsers read a page again for a declaration that comes after the first kilobyte.
  if (encoding === UNDECLARED)
    encoding = sniff(Math.max(0, bytes.toString("latin1", 0, 2 ** 16).search(/<meta\s[^<>]*charset/i)));
  if (encoding === UNDECLARED || encoding.startsWith("UTF-16")) return decodeText(bytes, file, "windows-1252");
  try {
    const decoder = new TextDecoder(encoding);
    // Streaming avoids a shortcut in some versions of Node that reads Windows-1252 as Latin-1.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return decodeText(bytes, file, encoding);
  }
}

function assemble(file: string, document: Html.Document): Document {
  const assembler = new DocumentAssembler(file, "html");
  const start = { line: 1, column: 1 };
  // An entry without a node ends an element.
  const stack = document.childNodes
    .map((node): { node?: Html.ChildNode; around: Position } => ({ node, around: start }))
    .reverse();
  for (let entry = stack.pop(); entry; entry = stack.pop()) {
    const { node, around } = entry;
    // An element that the page only implies, such as <tbody>, is where its first child is, or else its parent.
    const implied = node && "childNodes" in node ? node.childNodes[0]?.sourceCodeLocation : undefined;
    const position = positionOf(node?.sourceCodeLocation ?? implied) ?? around;
    if (!node) assembler.endElement();
    else if ("tagName" in node) {
      const attributes = node.attrs.map(({ name: localName, prefix, namespace: uri, value }) => {
        const name = prefix ? `${prefix}:${localName}` : localName;
        return {
          name,
          localName,
          uri,
          value,
          position: positionOf(node.sourceCodeLocation?.attrs?.[name.toLowerCase()]),
        };
      });
      assembler.startElement({ name: node.tagName, uri: node.namespaceURI }, attributes, position);
      stack.push({ around });
      for (const child of node.childNodes.toReversed()) stack.push({ node: child, around: position });
    } else if ("value" in node) assembler.characters(node.value, position);
    else if ("data" in node) assembler.comment(node.data, position);
    else assembler.doctype(node.name, node.publicId, node.systemId, position);
  }
  return assembler.document;
}

function positionOf(location: Token.Location | null | undefined): Position | undefined {
  return location ? { line: location.startLine, column: location.startCol } : undefined;
}
