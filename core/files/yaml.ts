import type * as Yaml from "yaml";
import { BundleError, type Location } from "../errors/bundle-error.js";
import { lazyLibrary } from "./lazy.js";
import { adviseOn, NO_BREAK_SPACE, offsetOf } from "./yaml-errors.js";

/** Keys and list indexes, from the top of a document down. */
export type YamlPath = readonly (string | number)[];

export interface YamlOptions {
  /** How deep lists and mappings may nest. Default 100. */
  readonly maxDepth?: number;
  /** How many values all aliases together may stand for, 100 characters counting as one. Default 100,000. */
  readonly maxAliasValues?: number;
  /** Gives a number as its text where it would print otherwise, such as `1.10`, `01` or `0x1F`. */
  readonly exactNumbers?: boolean;
}

export interface YamlDocument {
  /** Plain data; `null` for an empty file. */
  readonly value: unknown;
  /** Where a value begins, or its key. If the path leads nowhere, where the last thing on it that exists does. */
  locate(path: YamlPath, part?: "value" | "key"): Location;
  /** A single value as it was written, without quotes: `"1.10"` where `value` has 1.1. */
  text(path: YamlPath): string | undefined;
}

type Node = Yaml.ParsedNode | null;
interface Entry {
  readonly key: Node;
  readonly value: Node;
}

const CHARACTERS_A_VALUE = 100;

const yaml = lazyLibrary<typeof Yaml>("yaml");

/**
 * Parses one document of YAML 1.2, or JSON, with merge keys. A mistake is a `BundleError` with line, cause and fix.
 *
 * @example
 * const document = parseYaml(readText(file), file);
 * document.locate(["checks", 0, "regex"]); // { file, line: 4, column: 12 }
 */
export function parseYaml(text: string, file: string, options: YamlOptions = {}): YamlDocument {
  return new ParsedYaml(text.replace(/^\uFEFF/, "").replace(/\r\n?/g, "\n"), file, options);
}

class ParsedYaml implements YamlDocument {
  readonly value: unknown;
  readonly #file: string;
  readonly #options: Required<YamlOptions>;
  readonly #lines = new (yaml().LineCounter)();
  readonly #root: Node;
  readonly #anchors = new Map<string, Node>();
  readonly #targets = new Map<Node, Node>();
  readonly #indexes = new Map<Node, Map<string, Entry>>();
  #aliasValues = 0;

  constructor(text: string, file: string, options: YamlOptions) {
    const { maxDepth = 100, maxAliasValues = 100_000, exactNumbers = false } = options;
    this.#file = file;
    this.#options = { maxDepth, maxAliasValues, exactNumbers };
    this.#root = this.#compose(text);
    this.value = this.#convert(this.#root, 0, undefined);
  }

  locate = (path: YamlPath, part: "value" | "key" = "value"): Location => {
    const { entry, found } = this.#follow(path);
    const blank = !entry.value || entry.value.range[0] === entry.value.range[1];
    const node = part === "key" || !found || blank ? (entry.key ?? entry.value) : entry.value;
    return this.#at(node?.range[0] ?? 0);
  };

  text = (path: YamlPath): string | undefined => {
    const { entry, found } = this.#follow(path);
    const node = this.#resolve(entry.value);
    return found && yaml().isScalar(node) ? node.source : undefined;
  };

  #compose(text: string): Node {
    // Duplicate keys are ours to find: the library takes quadratic time over it.
    const composer = new (yaml().Composer)({ schema: "core", uniqueKeys: false, resolveKnownTags: false });
    let root: Node = null;
    for (const document of composer.compose(this.#tokens(text), true, text.length)) {
      const error = document.errors[0];
      if (error) {
        const offset = offsetOf(error, document, yaml());
        const { line = 1 } = this.#at(offset);
        const [cause, fix] = adviseOn(error, text.slice(this.#lines.lineStarts[line - 1]).split("\n", 1)[0] ?? "");
        throw this.#invalid(offset, cause, fix);
      }
      const { contents } = document;
      if (!contents || contents.range[0] === contents.range[1]) continue;
      if (root) throw this.#invalid(document.range[0], "a second document begins here", "remove the --- line");
      root = contents;
    }
    return root;
  }

  /** Watches the depth while parsing, since composing recurses. */
  *#tokens(text: string): Generator<Yaml.CST.Token> {
    const parser = new (yaml().Parser)(this.#lines.addNewLine);
    this.#lines.addNewLine(0);
    for (const lexeme of new (yaml().Lexer)().lex(text)) {
      yield* parser.next(lexeme);
      // The stack also holds the document and the value being read.
      if (parser.stack.length > this.#options.maxDepth + 2) throw this.#tooDeep(parser.offset);
    }
    yield* parser.end();
  }

  /** `alias` is the one being expanded, if any. Each expansion is a copy, so the value is always a tree. */
  #convert(node: Node, depth: number, alias: Node | undefined): unknown {
    if (!node) return null;
    const { isAlias, isScalar, isSeq } = yaml();
    if (alias) this.#aliasValues += 1 + (isScalar(node) ? Math.floor(node.source.length / CHARACTERS_A_VALUE) : 0);
    if (alias && this.#aliasValues > this.#options.maxAliasValues) {
      throw new BundleError("YAML_LIMIT", `aliases stand for more than ${this.#options.maxAliasValues} values`, {
        location: this.#at(alias.range[0]),
        fix: "use fewer aliases inside what other aliases repeat",
      });
    }
    if (isAlias(node)) return this.#convert(this.#target(node), depth, alias ?? node);
    if (node.anchor && !alias) this.#anchors.set(node.anchor, node);
    if (node.tag?.startsWith("!")) {
      throw this.#invalid(node.range[0], "a value that begins with ! is a tag in YAML", "put it in 'single quotes'");
    }
    if (isScalar(node)) {
      const inexact = this.#options.exactNumbers && typeof node.value === "number" && `${node.value}` !== node.source;
      return inexact ? node.source : node.value;
    }
    if (depth >= this.#options.maxDepth) throw this.#tooDeep((alias ?? node).range[0]);
    if (isSeq(node)) return node.items.map((item) => this.#convert(item, depth + 1, alias));
    return this.#convertMap(node, depth + 1, alias);
  }

  #convertMap(map: Yaml.YAMLMap.Parsed, depth: number, alias: Node | undefined): object {
    const own = new Map<string, unknown>();
    const merged: [string, unknown][] = [];
    for (const { key, value } of map.items) {
      this.#convert(key, depth, alias);
      const name = this.#keyText(key);
      const converted = this.#convert(value, depth, alias);
      if (isMerge(key)) {
        for (const source of [converted].flat().reverse()) {
          if (typeof source !== "object" || !source || Array.isArray(source)) {
            throw this.#invalid(key.range[0], "<< can only merge mappings", "follow it with an alias of a mapping");
          }
          for (const entry of Object.entries(source)) merged.push(entry);
        }
      } else if (own.has(name)) {
        const first = map.items.find((item) => this.#keyText(item.key) === name)?.key ?? key;
        const cause = `the key "${name}" is already on line ${this.#at(first.range[0]).line}`;
        throw this.#invalid(key.range[0], cause, "remove one, or begin a new list entry with a dash");
      } else own.set(name, converted);
    }
    // fromEntries makes even __proto__ an ordinary key.
    return Object.fromEntries(merged.length ? [...merged, ...own] : own);
  }

  #keyText(key: Yaml.ParsedNode): string {
    const node = this.#resolve(key);
    if (!yaml().isScalar(node)) {
      throw this.#invalid(
        key.range[0],
        "a key here is a list or a mapping",
        "if it is text, put it in 'single quotes'",
      );
    }
    // To YAML this is no indentation, so the key would silently land at the wrong level.
    if (node.type === "PLAIN" && node.source.startsWith("\u00a0")) throw this.#invalid(key.range[0], ...NO_BREAK_SPACE);
    return node.source;
  }

  #target(alias: Yaml.Alias.Parsed): Node {
    const target = this.#targets.get(alias) ?? this.#anchors.get(alias.source);
    if (!target) {
      const cause = "a value that begins with * is an alias in YAML, and this one has no anchor before it";
      throw this.#invalid(alias.range[0], cause, "if it is text, put it in 'single quotes'");
    }
    if (alias.range[0] < target.range[1]) {
      throw this.#invalid(alias.range[0], "this alias lies inside what it repeats", "remove it");
    }
    this.#targets.set(alias, target);
    return target;
  }

  #resolve(node: Node): Node {
    return this.#targets.get(node) ?? node;
  }

  #follow(path: YamlPath): { entry: Entry; found: boolean } {
    let entry: Entry = { key: null, value: this.#root };
    for (const step of path) {
      const next = this.#child(this.#resolve(entry.value), step);
      if (!next) return { entry, found: false };
      entry = next;
    }
    return { entry, found: true };
  }

  #child(node: Node, step: string | number): Entry | undefined {
    if (!yaml().isSeq(node)) return this.#index(node).get(String(step));
    const value = node.items[Number(step)];
    return value && { key: null, value };
  }

  #index(node: Node): Map<string, Entry> {
    let index = this.#indexes.get(node);
    if (index) return index;
    index = new Map();
    for (const item of yaml().isMap(node) ? node.items : []) {
      if (!isMerge(item.key)) {
        index.set(this.#keyText(item.key), item);
        continue;
      }
      const merged = this.#resolve(item.value);
      for (const source of yaml().isSeq(merged) ? merged.items : [merged]) {
        for (const [name, entry] of this.#index(this.#resolve(source))) if (!index.has(name)) index.set(name, entry);
      }
    }
    this.#indexes.set(node, index);
    return index;
  }

  #at(offset: number): Location {
    const { line, col } = this.#lines.linePos(offset);
    return { file: this.#file, line, column: col };
  }

  #invalid(offset: number, reason: string, fix: string): BundleError {
    return new BundleError("YAML_INVALID", "this is not valid YAML", { location: this.#at(offset), reason, fix });
  }

  #tooDeep(offset: number): BundleError {
    return new BundleError("YAML_LIMIT", `lists and mappings nest more than ${this.#options.maxDepth} deep`, {
      location: this.#at(offset),
      fix: "flatten the data",
    });
  }
}

function isMerge(key: Node): boolean {
  return yaml().isScalar(key) && key.type === "PLAIN" && key.source === "<<";
}
