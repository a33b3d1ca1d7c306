import { types } from "node:util";
import type { Activator, BundleContext } from "bundlehost";
import { Actf } from "./actf.js";
import { actfCommand } from "./command.js";
import { Engine } from "./engine.js";
import { CollectionIterator, RuleFactory, Validator } from "./services.js";
import { asCollection, isObject } from "./values.js";

function entries(value: unknown): [unknown, unknown][] | undefined {
  if (types.isMap(value)) return [...value];
  return isObject(value) ? Object.entries(value) : undefined;
}

const ITERATORS: Readonly<Record<string, CollectionIterator["iterate"]>> = {
  ArrayIterator: (value) => (Array.isArray(value) ? value : undefined),
  DomNodeIterator: (value) => asCollection(value) ?? asCollection((value as { childNodes?: unknown }).childNodes),
  keys: (value) => entries(value)?.map(([key]) => key),
  values: (value) => entries(value)?.map(([, element]) => element),
  words: (value) => (typeof value === "string" ? (value.match(/\S+/g) ?? []) : undefined),
};

export default {
  start(context: BundleContext): void {
    const { services } = context;
    const engine = new Engine(services, context.config.scriptTimeout as number);
    services.register(Validator, { validate: (run) => run.check(run.components) }, { name: "default" });
    services.register(Validator, { validate: (run) => run.check(run.components.slice(0, 1)) }, { name: "root" });
    const name = ["default", "org.eclipse.actf.validation.rules.IRuleFactory"];
    services.register(RuleFactory, { createRule: () => undefined }, { name });
    for (const [name, iterate] of Object.entries(ITERATORS))
      services.register(CollectionIterator, { iterate }, { name });
    services.register(Actf, engine);
    services.register("command.actf", actfCommand(engine));
  },
} satisfies Activator;
