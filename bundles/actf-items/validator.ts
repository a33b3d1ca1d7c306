import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { BundleContext } from "bundlehost";
import { nearest } from "bundlehost/files";
import { Actf, type Checker, type Failure } from "bundlehost.actf";
import { type Item, linked } from "bundlehost.items";
import type { Check, Subject, Validator, Verdict } from "bundlehost.validation";
import { ItemGraph } from "./item-graph.js";

const POINT = "bundlehost.actf-items.rulebases";
const MAX_LINK_DEPTH = 100;
const MAX_MESSAGES = 10;

/** Lets a validation rule call a rulebase. */
export class RulebaseValidator implements Validator<Checker> {
  readonly description =
    "The item meets an ACTF rulebase: `rulebase` names it, and `point` may name an execution point.";
  readonly #context: BundleContext;

  constructor(context: BundleContext) {
    this.#context = context;
  }

  async prepare(check: Check): Promise<Checker> {
    const file = this.#file(check);
    const point = check.options.point === undefined ? undefined : check.text("point", "onEndorse");
    const checker = await this.#context.services.use(Actf, (actf) => actf.prepare(file, { point, model: "items" }));
    if (checker.model.toLowerCase() === "items") return checker;
    throw check.problem(
      "rulebase",
      `that rulebase is for the model ${checker.model}`,
      'use one with actf:model="items"',
    );
  }

  async validate(item: Item, subject: Subject<Checker>): Promise<Verdict> {
    const { source, catalogue, options: checker } = subject;
    const graph = new ItemGraph(catalogue, async (items, link) =>
      items.length === 1 && items[0] === item
        ? new Map([[item.id, await subject.linked(link)]])
        : linked(source, catalogue, items, link),
    );
    for (let depth = 0; depth <= MAX_LINK_DEPTH; depth++) {
      const failures = checker.check(graph.view(item));
      if (!(await graph.fetchMissed())) return verdict(failures);
    }
    return { passed: false, message: `the rulebase follows links more than ${MAX_LINK_DEPTH} deep` };
  }

  /** A rulebase is code. Rules from a browser may only name one that the operator or a bundle has offered. */
  #file(check: Check): string {
    const name = check.text("rulebase", "./rules.xml");
    const offered = this.#offered();
    const file = offered.get(name);
    if (file) return file;
    const meant = nearest(name, offered.keys());
    if (check.origin === "file" && (!meant || /[./\\]/.test(name))) return check.path("rulebase", "./rules.xml");
    const choice = offered.size > 0 ? `use one of ${[...offered.keys()].join(", ")}, or ` : "";
    const fix = `${choice}ask the operator to add it under rulebases in the config of bundlehost.actf-items`;
    throw check.problem("rulebase", `no rulebase is offered by the name ${name}`, meant ? `write ${meant}` : fix);
  }

  #offered(): Map<string, string> {
    const offered = new Map<string, string>();
    for (const { data, bundle } of this.#context.extensions.list<{ name: string; file: string }>(POINT)) {
      const url = this.#context.host.bundle(bundle)?.descriptor.find(data.file);
      if (url) offered.set(data.name, fileURLToPath(url));
    }
    for (const [name, file] of Object.entries(this.#context.config.rulebases as Record<string, string>))
      offered.set(name, resolve(file));
    return offered;
  }
}

/** Only an ERROR fails the check, as it is the only severity that fails the command. */
function verdict(failures: readonly Failure[]): Verdict {
  if (failures.length === 0) return true;
  const messages = failures
    .slice(0, MAX_MESSAGES)
    .map(({ severity, message }) => (severity === "ERROR" ? message : `${message} (${severity.toLowerCase()})`));
  if (failures.length > MAX_MESSAGES) messages.push(`and ${failures.length - MAX_MESSAGES} more`);
  return { passed: failures.every(({ severity }) => severity !== "ERROR"), message: messages.join("; ") };
}
