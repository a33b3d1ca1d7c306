import { BundleError } from "bundlehost";
import { decodeXml } from "bundlehost/files";
import type { ImportFile, Value } from "bundlehost.items";

const MAX_CHARACTERS = 128 * 2 ** 20;
const MAX_DEPTH = 100;

export interface XmlElement {
  readonly namespace: string;
  readonly name: string;
  /** By namespace and name, joined. */
  readonly attributes: ReadonlyMap<string, string>;
  readonly children: XmlElement[];
  readonly line: number;
  /** Its own text, without that of its children. */
  text: string;
}

/** The root element. Entities that stand for plain text are expanded, and nothing outside the file is read. */
export async function parseXml({ path, bytes }: Pick<ImportFile, "path" | "bytes">): Promise<XmlElement> {
  const { SaxesParser } = await import("saxes");
  const parser = new SaxesParser({ xmlns: true });
  const refuse = (code: string, summary: string, fix: string): never => {
    throw new BundleError(code, summary, { location: { file: path, line: parser.line }, fix });
  };
  const tooLarge = (): never => refuse("ITEMS_TOO_LARGE", "this XML is larger than 128 MiB", "split it into parts");
  if (bytes.length > MAX_CHARACTERS) tooLarge();
  const text = decodeXml(bytes, path).trimStart();
  const top: XmlElement = { namespace: "", name: "", attributes: new Map(), children: [], line: 1, text: "" };
  const open = [top];
  const addText = (piece: string): void => {
    (open.at(-1) ?? top).text += piece;
  };
  let room = MAX_CHARACTERS - text.length;
  parser.on("doctype", (doctype) => {
    for (const [, name = "", , value = ""] of doctype.matchAll(/<!ENTITY\s+([\w.-]+)\s+(["'])([^&<"']*)\2/g)) {
      const get = (): string => {
        room -= value.length;
        return room < 0 ? tooLarge() : value;
      };
      Object.defineProperty(parser.ENTITIES, name, { get, configurable: true });
    }
  });
  parser.on("opentag", (tag) => {
    if (open.length > MAX_DEPTH) refuse("ITEMS_TOO_LARGE", `this nests over ${MAX_DEPTH} levels deep`, "flatten it");
    const attributes = new Map(Object.values(tag.attributes).map(({ uri, local, value }) => [uri + local, value]));
    const element = { namespace: tag.uri, name: tag.local, attributes, children: [], line: parser.line, text: "" };
    open.at(-1)?.children.push(element);
    open.push(element);
  });
  parser.on("closetag", () => open.pop());
  parser.on("text", addText);
  parser.on("cdata", addText);
  parser.on("error", ({ message }) =>
    refuse("ITEMS_INVALID", `this is not well-formed XML: ${message.replace(/^[\d:]+ |\.$/g, "")}`, "export it again"),
  );
  parser.write(text).close();
  return top.children[0] ?? top;
}

/** An element as JSON would have it: a repeated child is a list, and a leaf is its `value` attribute or its text. */
export function xmlData(element: XmlElement): Value {
  const value = element.attributes.get("value");
  if (value !== undefined || element.children.length === 0) return value ?? element.text.trim();
  const groups = new Map<string, Value[]>();
  for (const child of element.children) {
    const data = xmlData(child);
    groups.get(child.name)?.push(data) ?? groups.set(child.name, [data]);
  }
  return Object.fromEntries([...groups].map(([name, all]) => [name, all.length > 1 ? all : (all[0] ?? null)]));
}
