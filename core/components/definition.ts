import { inspect } from "node:util";
import { messageOf } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import { claimSingleton } from "../loader/tsyringe.js";
import type { Manifest } from "../manifest/types.js";
import { type Filter, type Properties, parseFilter } from "../services/filter.js";
import { type Class, type Inject, type InjectOptions, optionsOf } from "./declare.js";
import { cycle, invalid, typeUnknown } from "./errors.js";
import { type Parameter, parametersOf } from "./parameters.js";

/** Something that comes and goes: a service, or with `peer` another component of the bundle. */
export interface Need {
  readonly kind: "need";
  readonly name: string;
  readonly peer?: Definition;
  readonly filter?: Filter;
  readonly optional?: boolean;
  readonly many?: boolean;
}

/** A class, and where each of its constructor's arguments comes from. */
export interface Recipe {
  readonly kind: "recipe";
  readonly type: Class;
  readonly parts: readonly Part[];
}

export type Part =
  | Need
  | Recipe
  | { readonly kind: "member"; readonly member: keyof Inject }
  | { readonly kind: "held"; readonly token: unknown; readonly options: InjectOptions }
  | { readonly kind: "default" };

export interface Definition {
  readonly name: string;
  readonly recipe: Recipe;
  readonly provides: readonly string[];
  readonly hooks: readonly (readonly [hook: string, method: string])[];
  readonly properties: Properties | undefined;
  /** Its own, and those of the plain classes that it takes. */
  readonly needs: readonly Need[];
}

const COMPONENT_KEYS = ["provides", "hooks", "properties", "inject"];
const INJECT_KEYS = ["filter", "optional", "many"];

/** Reads the components' declarations, and refuses what could never run. `appHolds` tells the app's tokens. */
export function defineComponents(
  types: readonly unknown[],
  manifest: Manifest,
  appHolds: (token: unknown) => boolean,
): Definition[] {
  return new DefinitionReader(types, manifest, appHolds).definitions();
}

class DefinitionReader {
  readonly #types: ReadonlySet<unknown>;
  readonly #manifest: Manifest;
  readonly #appHolds: (token: unknown) => boolean;
  readonly #definitions = new Map<Class, Definition>();
  /** The classes that are being read, outermost first. */
  readonly #path: Class[] = [];

  constructor(types: readonly unknown[], manifest: Manifest, appHolds: (token: unknown) => boolean) {
    this.#types = new Set(types);
    this.#manifest = manifest;
    this.#appHolds = appHolds;
  }

  definitions(): Definition[] {
    for (const type of this.#types) {
      if (typeof type === "function") this.#definition(type as Class);
      else throw invalid(this.#manifest, "a component", `${inspect(type)} is no class`, "write components: [MyClass]");
    }
    return [...this.#definitions.values()];
  }

  #definition(type: Class): Definition {
    const known = this.#definitions.get(type);
    if (known) return known;
    const options = optionsOf(type) ?? {};
    this.#checkKeys(type, options, COMPONENT_KEYS);
    const provides = "provides" in options ? [options.provides].flat() : [];
    if (!provides.every((name): name is string => typeof name === "string" && name !== "")) {
      const reason = `provides is ${inspect(options.provides)}`;
      throw this.#invalid(type, reason, "give a service's name or token, or an array of them");
    }
    const hooks = Object.entries(options.hooks ?? {});
    if (
      Array.isArray(options.hooks) ||
      typeof options.hooks === "string" ||
      !hooks.every(([, method]) => typeof method === "string")
    ) {
      throw this.#invalid(
        type,
        `hooks is ${inspect(options.hooks)}`,
        'name a method for each hook: hooks: { [Placed]: "onPlaced" }',
      );
    }
    const recipe = this.#recipe(type);
    const definition = {
      name: nameOf(type),
      recipe,
      provides,
      hooks,
      properties: options.properties,
      needs: needsOf(recipe),
    };
    this.#definitions.set(type, definition);
    return definition;
  }

  #recipe(type: Class): Recipe {
    const first = this.#path.indexOf(type);
    if (first >= 0) throw cycle(this.#manifest, [...this.#path.slice(first), type].map(nameOf));
    if (!Array.isArray(optionsOf(type)?.inject ?? [])) {
      throw this.#invalid(type, "inject is not an array", "list the constructor's arguments: inject: [Clock]");
    }
    this.#path.push(type);
    const parts = parametersOf(type).map((parameter, index) => this.#part(type, parameter, index));
    this.#path.pop();
    return { kind: "recipe", type, parts };
  }

  #part(owner: Class, parameter: Parameter, index: number): Part {
    const place = `parameter ${index + 1}`;
    if (parameter === "default") return { kind: "default" };
    if (parameter === "unknown") throw typeUnknown(this.#manifest, nameOf(owner), index);
    if (parameter === "transformed") {
      throw this.#invalid(owner, `${place} has a tsyringe transform`, "inject it plainly, and transform it yourself");
    }
    if (parameter.member) return { kind: "member", member: parameter.member };
    const { target, options } = parameter;
    this.#checkKeys(owner, options, INJECT_KEYS);
    if (typeof target === "string" && target !== "") {
      return { kind: "need", name: target, ...options, filter: this.#filter(owner, options) };
    }
    if (options.filter) throw this.#invalid(owner, `${place} has a filter, and is no service`, "remove the filter");
    if (typeof target === "function") return this.#classPart(owner, target as Class, options);
    // An object with createProxy is what tsyringe's delay() gives.
    if (typeof target === "symbol" || "createProxy" in Object(target)) return { kind: "held", token: target, options };
    const fix = "give a service's name, a token or a class; in an import cycle, those can still be undefined";
    throw this.#invalid(owner, `${place} asks for ${inspect(target)}`, fix);
  }

  #classPart(owner: Class, type: Class, options: InjectOptions): Part {
    if (this.#types.has(type) || claimSingleton(type)) {
      return { kind: "need", name: nameOf(type), ...options, filter: undefined, peer: this.#definition(type) };
    }
    if (this.#appHolds(type) || options.many || options.optional) return { kind: "held", token: type, options };
    if (optionsOf(type)?.provides === undefined) return this.#recipe(type);
    const reason = `it takes ${nameOf(type)}, which provides a service, and is not among this bundle's components`;
    throw this.#invalid(owner, reason, "export that class from the activator's module, or inject its service by name");
  }

  #filter(owner: Class, { filter }: InjectOptions): Filter | undefined {
    try {
      return filter === undefined ? undefined : parseFilter(String(filter));
    } catch (error) {
      throw this.#invalid(owner, messageOf(error), "correct the filter");
    }
  }

  #checkKeys(type: Class, options: unknown, keys: readonly string[]): void {
    const all = `the options are ${keys.join(", ")}`;
    if (typeof options !== "object" || !options) throw this.#invalid(type, `${inspect(options)} is no object`, all);
    const wrong = Object.keys(options).find((key) => !keys.includes(key));
    if (wrong === undefined) return;
    const meant = nearest(wrong, keys);
    throw this.#invalid(type, `there is no option ${wrong}`, meant ? `did you mean ${meant}?` : all);
  }

  #invalid(type: Class, reason: string, fix: string): Error {
    return invalid(this.#manifest, nameOf(type), reason, fix);
  }
}

function needsOf({ parts }: Recipe): Need[] {
  return parts.flatMap((part) => (part.kind === "recipe" ? needsOf(part) : part.kind === "need" ? [part] : []));
}

function nameOf(type: Class): string {
  return type.name || "an unnamed class";
}
