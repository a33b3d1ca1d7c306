import { readProperties, readText } from "bundlehost/files";
import { Aliases } from "./aliases.js";
import { mistake } from "./mistake.js";
import type { DeclaredScript } from "./scripts.js";
import { notAFlag } from "./setting.js";
import { NAMESPACES, Tag } from "./tag.js";
import { asBoolean } from "./values.js";
import type { XmlElement } from "./xml-tree.js";

/** A rulebase as far as it can be understood without its model: its outline, and its own aliases. */
export class RulebaseDocument {
  readonly aliases = new Aliases();
  readonly root: Tag;
  readonly rulesets: readonly Tag[];
  readonly points: readonly Tag[];
  readonly #scripts: Tag | undefined;

  constructor(element: XmlElement) {
    this.root = new Tag(element, this.aliases);
    if (this.root.keyword !== "rulebase") throw notARulebase(element);
    this.root.allow(["name", "enable", "scriptlang", "model", "version"]);
    const parts = this.root.contain(["metadata", "ruleset", "executionPoint"]);
    this.rulesets = parts.filter((part) => part.keyword === "ruleset");
    this.points = parts.filter((part) => part.keyword === "executionPoint");
    const metadata = single(parts, "metadata", [])?.contain(["aliases", "scripts"]) ?? [];
    this.#readAliases(single(metadata, "aliases", ["file"]));
    this.#scripts = single(metadata, "scripts", []);
    for (const attribute of ["name", "version"]) this.root.optional(attribute);
    if (this.rulesets.length === 0 && this.points.every((point) => point.children.length === 0)) {
      throw this.root.problem(undefined, "the rulebase has no rules", "add an <actf:ruleset>");
    }
  }

  /** In the order in which they are run. */
  scripts(): DeclaredScript[] {
    const scripts: DeclaredScript[] = [];
    for (const tag of this.#scripts?.contain(["script"], true) ?? []) {
      const script = readScript(tag);
      if (script.name && scripts.some(({ name }) => name === script.name)) {
        throw tag.problem("name", `there are two scripts named ${script.name}`, "rename one");
      }
      scripts.push(script);
    }
    const loose = this.#scripts?.script;
    return loose ? [...scripts, { ...loose, name: undefined, exec: true }] : scripts;
  }

  #readAliases(list: Tag | undefined): void {
    const define = (name: string, value: string): unknown => this.aliases.own.set(name, value);
    const include = (tag: Tag): void => {
      for (const [name, value] of tag.read("file", readProperties) ?? []) define(name, value.trimEnd());
    };
    for (const tag of list?.contain(["alias"]) ?? []) {
      tag.allow(["name", "value", "file"]);
      tag.contain([]);
      if (tag.has("name") || tag.has("value") || !tag.has("file")) {
        const [name, value] = [tag.token("name", "Picture"), tag.raw("value")];
        if (value === undefined) throw tag.problem(undefined, `the alias ${name} has no value`, 'add actf:value="…"');
        define(name, value);
      }
      include(tag);
    }
    if (list) include(list);
  }
}

function readScript(tag: Tag): DeclaredScript {
  tag.allow(["name", "src", "file", "exec", "imports"]);
  tag.contain([], true);
  const name = tag.has("name") ? tag.token("name", "isShort") : undefined;
  // Without a name it could never be called.
  const exec = tag.has("exec") ? asBoolean(tag.get("exec")) : name === undefined;
  if (exec === undefined) throw notAFlag(tag, "exec");
  const fromFile = (file: string) => ({ code: readText(file), location: { file, line: 1 } });
  const [source, second] = [tag.read("src", fromFile), tag.read("file", fromFile), tag.script].filter(Boolean);
  if (!source)
    throw tag.problem(undefined, "the script has no code", "write it in the element, or name it with actf:file");
  if (second) throw tag.problem(undefined, "the script has both a file and other code", "make two scripts of it");
  const imports = tag.get("imports")?.match(/[^;\s]+/g) ?? undefined;
  return { ...source, name, exec, imports };
}

function single(tags: readonly Tag[], keyword: string, attributes: readonly string[]): Tag | undefined {
  const [first, second] = tags.filter((tag) => tag.keyword === keyword);
  if (second) {
    throw second.problem(
      undefined,
      `there can be only one ${second.label}`,
      `merge it with that on line ${first?.location.line}`,
    );
  }
  first?.allow(attributes);
  return first;
}

function notARulebase({ name, localName, uri, location }: XmlElement): Error {
  const declaration = `<actf:rulebase xmlns:actf="${NAMESPACES[0]}">`;
  if (localName !== "rulebase") {
    return mistake(
      location,
      `this is not a rulebase: its root is <${name}>`,
      `name the rulebase first; its root is ${declaration}`,
    );
  }
  return mistake(
    location,
    `<${name}> is in ${uri ? `the namespace ${uri}` : "no namespace"}, not in ACTF's`,
    `write ${declaration}`,
  );
}
