import type { Location } from "bundlehost";
import type { FailureLocation } from "./actf.js";
import type { Classes } from "./classes.js";
import type { Configuration } from "./configuration.js";
import { type ClassTest, MAX_PATH_STEPS, type Model, type Place } from "./model.js";
import { type Getter, getter } from "./properties.js";
import { asText, isObject } from "./values.js";

/** What a model's configuration makes of components: which count, and what each is called. */
export class Scope {
  readonly #model: Model;
  readonly #ids: readonly (readonly [ClassTest, Getter])[];
  readonly #ignoredTypes: readonly ClassTest[];
  readonly #ignoredIds: ReadonlySet<string>;
  readonly #baseType: ClassTest | undefined;

  constructor(model: Model, configuration: Configuration, classes: Classes) {
    const test = ({ value, location }: { value: string; location: Location }): ClassTest =>
      classes.test(value, location);
    this.#model = model;
    this.#ids = [...configuration.idProperties.values()]
      .map((type) => [test(type), getter(model, type.property)] as const)
      .reverse();
    this.#ignoredTypes = configuration.ignoredTypes.map(test);
    this.#ignoredIds = configuration.ignoredIds;
    this.#baseType = configuration.baseType && test(configuration.baseType);
  }

  idOf(component: unknown): string | undefined {
    const get = this.#ids.find(([test]) => test(component, false))?.[1];
    return asText(get?.(component, [])) || undefined;
  }

  /** Whether it is left out, with all that is in it. */
  ignores(component: unknown): boolean {
    if (this.#baseType && !this.#baseType(component, false)) return true;
    if (this.#ignoredTypes.some((test) => test(component, false))) return true;
    return this.#ignoredIds.size > 0 && this.#ignoredIds.has(this.idOf(component) ?? "");
  }

  /** Looks through all that can be reached, but only when first asked. Of two with one id the first counts. */
  finder(root: Place): (id: string) => Place | undefined {
    let index: Map<string, Place> | undefined;
    return (wanted) => {
      if (!index) {
        const found = new Map<string, Place>();
        walk(root, this.#model, new Set(), (place) => {
          const id = this.idOf(place.value);
          if (id !== undefined && !found.has(id)) found.set(id, place);
          return true;
        });
        index = found;
      }
      return index.get(wanted);
    };
  }

  locate(place: Place, file: string | undefined): FailureLocation {
    const location = this.#model.locate?.(place, (component) => this.idOf(component)) ?? { path: pathOf(place) };
    return file === undefined ? location : { file, ...location };
  }
}

/** Visits each object once, parents first, without recursion. `visit` says whether to go into it. */
export function walk(root: Place, model: Model, seen: Set<unknown>, visit: (place: Place) => boolean): void {
  const stack = [root];
  for (let place = stack.pop(); place; place = stack.pop()) {
    if (seen.has(place.value)) continue;
    if (isObject(place.value)) seen.add(place.value);
    if (!visit(place)) continue;
    for (const [key, value] of [...model.children(place.value)].reverse()) stack.push({ value, parent: place, key });
  }
}

function pathOf(place: Place): string {
  let path = "";
  let steps = 0;
  for (let step = place; step.parent; step = step.parent) {
    if (++steps > MAX_PATH_STEPS) return `…${path}`;
    const { key } = step;
    const isName = typeof key === "string" && /^[\p{L}_$][\p{L}\p{N}_$.-]*$/u.test(key);
    path = (isName ? `.${key}` : `[${JSON.stringify(key)}]`) + path;
  }
  return `$${path}`;
}
