import type * as Saxes from "saxes";
import { BundleError, type Location } from "../errors/bundle-error.js";
import { lazyLibrary } from "../files/lazy.js";
import { NONE } from "./data.js";
import type { ExtensionElement } from "./extension.js";
import { eclipseError } from "./osgi-headers.js";
import { type Dtd, scanDtd } from "./plugin-dtd.js";
import type { ExtensionDeclaration, PointDeclaration } from "./types.js";

export interface XmlElement {
  readonly name: string;
  /** Trimmed, as Eclipse has them. */
  readonly attributes: Readonly<Record<string, string | undefined>>;
  readonly children: XmlElement[];
  readonly location: Location;
  text: string;
}

export interface PluginXml {
  readonly root: XmlElement;
  /** From `<?eclipse version="3.2"?>` on, an identifier with a dot is complete. */
  readonly fullIds: boolean;
}

const MAX_DEPTH = 40;

const saxes = lazyLibrary<typeof Saxes>("saxes");

/** No DTD is applied, so nothing is fetched and only XML's five entities expand. A file that relies on one is refused. */
export function parsePluginXml(text: string, file: string): PluginXml {
  if (text.trim() === "")
    throw eclipseError({ file, line: 1 }, "the file is empty", "write <plugin/> in it, or delete it");
  const parser = new (saxes().SaxesParser)();
  const top: XmlElement[] = [];
  const open: XmlElement[] = [];
  let fullIds = false;
  let dtd: Dtd | undefined;
  let location: Location = { file };
  const addText = (more: string): void => {
    const parent = open.at(-1);
    if (parent) parent.text += more;
  };
  parser.on("doctype", (doctype) => {
    dtd = scanDtd(doctype);
  });
  parser.on("error", ({ message }) => {
    const at = { file, line: parser.line, column: parser.column || 1 };
    if (message.includes("undefined entity"))
      throw unknownEntity(text.slice(text.lastIndexOf("&", parser.position - 1) + 1, parser.position - 1), dtd, at);
    throw new BundleError("MANIFEST_INVALID", "this is not well-formed XML", {
      location: at,
      reason: message.replace(/^\d+:\d+: |\.$/g, ""),
      fix: "close every tag, quote every attribute, and write & as &amp; and < as &lt;",
    });
  });
  parser.on("processinginstruction", ({ target, body }) => {
    const [, major, minor] = /version\s*=\s*["'](\d+)\.(\d+)/.exec(target === "eclipse" ? body : "") ?? [];
    if (major) fullIds = Number(major) > 3 || (major === "3" && Number(minor) >= 2);
  });
  parser.on("opentagstart", ({ name }) => {
    // The parser has read one character past the name, and that may have been the end of the line.
    const { line, column } = parser;
    location = column === 0 ? { file, line: line - 1 } : { file, line, column: column - name.length - 1 };
    if (open.length > MAX_DEPTH)
      throw eclipseError(location, `elements nest more than ${MAX_DEPTH} deep`, "flatten them");
  });
  parser.on("opentag", ({ name, attributes }) => {
    if (dtd) checkAttributes(name, attributes, dtd, location);
    const trimmed = Object.fromEntries(Object.entries(attributes).map(([key, value]) => [key, value.trim()]));
    const element = { name, attributes: trimmed, children: [], location, text: "" };
    (open.at(-1)?.children ?? top).push(element);
    open.push(element);
  });
  parser.on("closetag", () => open.pop());
  parser.on("text", addText);
  parser.on("cdata", addText);
  // A blank line before the declaration is a common slip. Blanking the declaration keeps the line numbers.
  parser.write(text.replace(/^\s+<\?xml\s[^>]*>/, (head) => head.replace(/\S/g, " "))).close();

  const root = top[0] as XmlElement;
  if (root.name === "plugin" || root.name === "fragment") return { root, fullIds };
  throw eclipseError(
    root.location,
    `<${root.name}> does not describe an Eclipse plug-in`,
    "begin with <plugin> or <fragment>",
  );
}

function unknownEntity(name: string, dtd: Dtd | undefined, location: Location): BundleError {
  const cause = dtd?.entities.has(name)
    ? "is declared in the DTD, but a plug-in's DTD is not applied"
    : `is not one of XML's five${dtd ? ", and a plug-in's DTD is not applied" : ""}`;
  const fix = "write its text in its place, or a character by its number, such as &#160;";
  return eclipseError(location, `the entity &${name}; ${cause}`, fix);
}

function checkAttributes(element: string, given: Readonly<Record<string, string>>, dtd: Dtd, location: Location): void {
  const refuse = (what: string, name: string, value: string): never => {
    const summary = `<${element}> relies on the DTD for ${what} of ${name}, but a plug-in's DTD is not applied`;
    throw eclipseError(location, summary, `write ${name}="${value}" here`);
  };
  const declared = dtd.attributes.get(element);
  for (const [name, value] of declared?.defaults ?? [])
    if (!Object.hasOwn(given, name)) refuse("the value", name, value);
  for (const [name, value] of Object.entries(given)) {
    const isTokens = (declared?.types.get(name) ?? "CDATA") !== "CDATA";
    if (isTokens && value.trim().includes("  ")) refuse("the spacing", name, value.trim().replace(/ +/g, " "));
  }
}

export function childrenOf(parent: XmlElement | undefined, name: string): XmlElement[] {
  return parent?.children.filter((child) => child.name === name) ?? [];
}

export function attributeOf(element: XmlElement, name: string): string {
  const value = element.attributes[name];
  if (value) return value;
  throw eclipseError(element.location, `<${element.name}> has no ${name}`, `add the attribute ${name}="…"`);
}

export function pointsOf(xml: PluginXml | undefined, owner: string): readonly PointDeclaration[] {
  if (!xml) return NONE;
  return childrenOf(xml.root, "extension-point").map((element) => ({
    ...identify(xml, owner, attributeOf(element, "id")),
    label: element.attributes.name,
    location: element.location,
  }));
}

export function extensionsOf(xml: PluginXml | undefined, owner: string): readonly ExtensionDeclaration[] {
  if (!xml) return NONE;
  return childrenOf(xml.root, "extension").map((element) => {
    const point = attributeOf(element, "point");
    const { id, name } = element.attributes;
    return {
      point: point.includes(".") ? point : `${owner}.${point}`,
      ...(id ? identify(xml, owner, id) : {}),
      label: name,
      data: { elements: element.children.map(toData) },
      location: element.location,
    };
  });
}

function identify({ fullIds }: PluginXml, owner: string, id: string): { id: string; simpleId: string } {
  const dot = fullIds ? id.lastIndexOf(".") : -1;
  return { id: dot < 0 ? `${owner}.${id}` : id, simpleId: id.slice(dot + 1) };
}

function toData({ name, attributes, text, children }: XmlElement): ExtensionElement {
  return { name, attributes: attributes as Record<string, string>, text: text.trim(), children: children.map(toData) };
}
