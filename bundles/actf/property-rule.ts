import { type Constraint, compileConstraints } from "./constraints.js";
import type { Environment } from "./environment.js";
import { suggest } from "./mistake.js";
import type { Place } from "./model.js";
import { bareName, COMMON_PROPERTIES, chain, type Getter, getter } from "./properties.js";
import type { CollectionIterator, Script } from "./services.js";
import { resolved, type Setting, unresolved } from "./setting.js";
import type { Tag } from "./tag.js";
import { asCollection, isNull, show } from "./values.js";

/** Says why a script's result is not a pass. */
export function scriptProblem(result: unknown): string | undefined {
  if (result === true) return undefined;
  return result === false ? "is not true" : `gives ${isNull(result) ? "nothing" : show(result)}, not true or false`;
}

/** A script's code, short enough for a message. */
export function excerpt({ code }: Script): string {
  const line = code.replace(/\s+/g, " ");
  return `the script ${line.length > 80 ? `${line.slice(0, 80)}…` : line}`;
}

/** The part of a rule that fetches a value and judges it. */
export class PropertyRule {
  readonly #name: string;
  readonly #env: Environment;
  readonly #get: Getter;
  readonly #arguments: Setting<unknown[]>;
  readonly #constraints: readonly Constraint[];
  readonly #script: Script | undefined;
  readonly #iterator: CollectionIterator | undefined;
  readonly #iteratorName: string | undefined;
  /** Whether the constraints are for each element, and not for the collection. */
  readonly #distributes: boolean;

  /** `foreign`: the subject came from an iterator, and so need not be of the model. */
  constructor(tag: Tag, env: Environment, iterator: CollectionIterator | undefined, foreign: boolean) {
    const { script } = tag;
    this.#name = tag.name;
    this.#env = env;
    this.#get = compileGetter(tag, env, foreign);
    this.#arguments = compileArguments(tag, env);
    this.#constraints = compileConstraints(tag, env);
    this.#script = script && env.scripts.add(script);
    this.#iterator = iterator;
    this.#iteratorName = tag.optional("iterator");
    this.#distributes = tag.has("iterator") && tag.children.length === 0;
  }

  /** The value, and what messages call it. */
  fetch(subject: Place): Place & { readonly label: string } {
    const args = this.#arguments(subject.value);
    const label = [this.#name, ...args.map(show)].join(" ");
    const key = this.#name === "get" && args.length === 1 ? (args[0] as string | number) : this.#name;
    return { value: this.#get(subject.value, args), parent: subject, key, label };
  }

  /** Why the value fails, if it does. */
  judge({ value, label }: { value: unknown; label: string }, subject: unknown): string | undefined {
    if (isNull(value) && this.#constraints.length === 0 && !this.#script) return `${label} is missing`;
    const elements = this.#distributes && !isNull(value) ? this.#elements(value) : undefined;
    let index = 0;
    for (const each of elements ?? [value]) {
      for (const constraint of this.#constraints) {
        const demand = constraint(each, subject);
        if (demand) return `${label}${elements ? `[${index}]` : ""} is ${show(each)}, but must ${demand}`;
      }
      index++;
    }
    const problem = this.#script && scriptProblem(this.#env.run(this.#script, subject));
    return problem && `${label} is ${show(value)}, for which ${excerpt(this.#script as Script)} ${problem}`;
  }

  /** What nested rules apply to. */
  subjects(place: Place): Place[] {
    const elements = this.#elements(place.value);
    return elements ? Array.from(elements, (value, key) => ({ value, parent: place, key })) : [place];
  }

  #elements(value: unknown): Iterable<unknown> | undefined {
    if (!this.#iterator) return asCollection(value);
    const elements = this.#iterator.iterate(value);
    if (elements) return elements;
    throw new Error(`the iterator ${this.#iteratorName} cannot go through ${show(value)}`);
  }
}

/** A tag is a property, a path of them with dots between, a constant, or an alias of one of these or a method chain. */
function compileGetter(tag: Tag, env: Environment, foreign: boolean): Getter {
  const { aliases, classes, model } = env;
  const alias = aliases.inName(tag.name, tag.location)?.trim();
  // The model's short names for classes must not hide data keys such as "Text".
  const isClass = alias !== undefined && !aliases.own.has(tag.name) && classes.find(alias) !== undefined;
  const name = alias === undefined || isClass ? tag.name : alias;
  const constant = classes.constant(name, tag.location);
  if (constant !== undefined) return () => constant;
  const steps = name.split(name.startsWith("!") ? "!" : ".").filter(Boolean);
  if (steps.length === 0) throw tag.problem(undefined, `the alias ${tag.name} names no property`, "give it a value");
  if (model.properties && !foreign) checkSteps(tag, steps, model.properties);
  const follow = chain(model, steps);
  if (steps.length === 1 || name.startsWith("!")) return follow;
  const whole = getter(model, name);
  return (subject, args) => whole(subject, args) ?? follow(subject, args);
}

function checkSteps(tag: Tag, steps: readonly string[], properties: ReadonlyMap<string, number>): void {
  for (const [index, step] of steps.entries()) {
    const count = properties.get(bareName(step)) ?? COMMON_PROPERTIES.get(bareName(step));
    if (count === undefined) {
      const otherwise = properties.has("attribute")
        ? `for an attribute, write <attribute actf:param="${step}"/>`
        : "remove it";
      const fix = suggest(step, [...properties.keys(), ...COMMON_PROPERTIES.keys()], "");
      throw tag.problem(undefined, `this model has no property ${step}`, fix ? `${fix}; or, ${otherwise}` : otherwise);
    }
    if (count > 1 && !tag.get("param")?.trimStart().startsWith("{")) {
      throw tag.problem("param", `${step} needs ${count} parameters`, `write them as actf:param="{'one'; 'two'}"`);
    }
    if (count > 0 && (index < steps.length - 1 || !tag.has("param"))) {
      throw tag.problem(undefined, `${step} needs a parameter`, 'put it last, and add actf:param="…"');
    }
  }
}

function compileArguments(tag: Tag, env: Environment): Setting<unknown[]> {
  const text = tag.get("param");
  if (text === undefined) return () => [];
  const parameter = env.parameter(text, tag.locate("param"), { several: true });
  const types = parameter.isScriptCode ? parameter.expressions.map(() => "any" as const) : [];
  if (types.length < 2) return (subject) => [resolved(parameter, "param", "any", subject)];
  return (subject) => {
    const values = parameter.resolveAll(types, subject);
    if (!values) throw unresolved(parameter, "param");
    return values;
  };
}
