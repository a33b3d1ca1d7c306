import { resolve } from "node:path";
import type { Services, Token } from "bundlehost";
import type { ActfOptions } from "./actf.js";
import { Classes } from "./classes.js";
import { Configuration } from "./configuration.js";
import type { Directory } from "./directory.js";
import { RulebaseDocument } from "./document.js";
import { Environment } from "./environment.js";
import { findRulebase } from "./find-rulebase.js";
import { Model } from "./model.js";
import { compilePattern } from "./pattern.js";
import { pointsOf, pointTags } from "./points.js";
import type { Rulebase, Ruleset, Transition } from "./rulebase.js";
import { RuleCompiler } from "./rules.js";
import { Scope } from "./scope.js";
import { Scripts } from "./scripts.js";
import { CollectionIterator, RuleFactory, ScriptLanguage, Validator } from "./services.js";
import { flag } from "./setting.js";
import type { Tag } from "./tag.js";
import type { TimeLimit } from "./time-limit.js";
import { readXml, type XmlElement } from "./xml-tree.js";

/** Reads a rulebase and all that its transitions lead to, and finds every mistake in them without running anything. */
export class Linker {
  readonly #services: Services;
  readonly #directory: Directory;
  readonly #limit: TimeLimit;
  readonly #linked = new Map<string, Rulebase>();

  constructor(services: Services, directory: Directory, limit: TimeLimit) {
    this.#services = services;
    this.#directory = directory;
    this.#limit = limit;
  }

  get rulebases(): Rulebase[] {
    return [...this.#linked.values()];
  }

  /** `defaultModel` is asked only if the rulebase names none. */
  async link(
    file: string,
    defaultModel: () => Promise<string>,
    configurations: ActfOptions["configurations"] = [],
  ): Promise<Rulebase> {
    const known = this.#linked.get(resolve(file));
    if (known) return known;
    const document = new RulebaseDocument(await readXml(this.#services, file));
    const { root } = document;
    const modelName = root.optional("model") ?? (await defaultModel());
    const { env, scope } = await this.#environment(document, modelName, configurations);
    const rulebase: Rulebase = { tag: root, enabled: flag(root, "enable", env), modelName, env, scope, points: [] };
    this.#linked.set(resolve(file), rulebase);
    refuseDuplicateIds(document.rulesets);
    const rulesets: Ruleset[] = [];
    for (const tag of document.rulesets) rulesets.push(await this.#ruleset(tag, env));
    for (const [name, tag] of pointTags(document)) {
      const validator = await this.#named(Validator, "validator", tag, "validator");
      const own = rulesets.filter((ruleset) => (ruleset.tag.optional("executionPoint") ?? name) === name);
      rulebase.points.push({ rulebase, name, validator, rulesets: own, transitions: [] });
    }
    // Last, since a transition may lead back here.
    for (const [index, tag] of document.points.entries()) {
      for (const transition of tag.contain(["modelTransition"])) {
        rulebase.points[index]?.transitions.push(await this.#transition(transition, rulebase));
      }
    }
    return rulebase;
  }

  async #environment(
    document: RulebaseDocument,
    modelName: string,
    files: readonly string[],
  ): Promise<Pick<Rulebase, "env" | "scope">> {
    const { root, aliases } = document;
    const read = (paths: readonly string[]): Promise<XmlElement[]> =>
      Promise.all(paths.map((path) => readXml(this.#services, path)));
    const added = await read(files);
    const serviceName = new Configuration(added).models.get(modelName) ?? modelName;
    const model = await this.#directory.named(Model, "model", serviceName, root.locate("model"));
    await model.prepare?.();
    const configuration = new Configuration([
      ...(await read(model.configuration ? [model.configuration] : [])),
      ...added,
    ]);
    for (const [name, value] of configuration.aliases) aliases.ofModel.set(name, value);
    const classes = new Classes(model, modelName, aliases);
    const scripts = new Scripts(await this.#language(root), document.scripts(), this.#limit);
    const env = new Environment(model, aliases, classes, scripts, this.#limit);
    return { env, scope: new Scope(model, configuration, classes) };
  }

  /** The default language may be missing, until a script needs it. */
  async #language(root: Tag): Promise<() => ScriptLanguage> {
    try {
      const language = await this.#named(ScriptLanguage, "script language", root, "scriptlang", "javascript");
      return () => language;
    } catch (error) {
      if (root.has("scriptlang")) throw error;
      return () => {
        throw error;
      };
    }
  }

  async #ruleset(tag: Tag, env: Environment): Promise<Ruleset> {
    tag.allow(["name", "enable", "executionPoint", "ruleFactory"]);
    tag.refuseText();
    tag.optional("name");
    const factory = await this.#named(RuleFactory, "rule factory", tag, "ruleFactory");
    const iterators = new Map<string, CollectionIterator>();
    for (const rule of descendants(tag)) {
      const name = rule.optional("iterator");
      if (name === undefined || name.toLowerCase() === "none" || iterators.has(name)) continue;
      iterators.set(name, await this.#named(CollectionIterator, "iterator", rule, "iterator"));
    }
    const compiler = new RuleCompiler(env, factory, iterators);
    return { tag, enabled: flag(tag, "enable", env), classes: tag.children.map((child) => compiler.classRules(child)) };
  }

  async #transition(tag: Tag, from: Rulebase): Promise<Transition> {
    tag.allow(["regexp", "rulebase", "executionPoint"]);
    tag.contain([]);
    const pattern = compilePattern(
      tag.required("regexp", String.raw`org\.w3c\.dom.*`),
      tag.locate("regexp"),
      this.#limit,
    );
    const target = await this.link(await findRulebase(this.#services, tag, from.tag), async () => from.modelName);
    const points = pointsOf(target, tag.optional("executionPoint"), (summary, fix) =>
      tag.problem("executionPoint", summary, fix),
    );
    const known = new Map<string, boolean>();
    const matches = (className: string): boolean => {
      if (!known.has(className)) {
        const packageName = className.slice(0, Math.max(0, className.lastIndexOf(".")));
        this.#limit.each([className], () => known.set(className, pattern(packageName) || pattern(className)));
      }
      return known.get(className) === true;
    };
    return { target, points, matches };
  }

  #named<T extends object>(
    token: Token<T>,
    kind: string,
    tag: Tag | undefined,
    attribute: string,
    otherwise = "default",
  ): Promise<T> {
    return this.#directory.named(token, kind, tag?.optional(attribute) ?? otherwise, tag?.locate(attribute));
  }
}

function refuseDuplicateIds(rulesets: readonly Tag[]): void {
  const lines = new Map<string | undefined, number | undefined>();
  for (const tag of rulesets.flatMap(descendants).filter((rule) => rule.has("id"))) {
    const id = tag.optional("id");
    if (lines.has(id))
      throw tag.problem("id", `the id ${id} is that of the rule on line ${lines.get(id)}`, "rename one");
    lines.set(id, tag.location.line);
  }
}

function descendants(tag: Tag): Tag[] {
  return tag.children.flatMap((child) => [child, ...descendants(child)]);
}
