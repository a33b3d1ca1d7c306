import type { Failure } from "./actf.js";
import { causeOf } from "./mistake.js";
import type { Place } from "./model.js";
import type { Point, Rulebase, Switch } from "./rulebase.js";
import type { ClassRules, Fault } from "./rules.js";
import { walk } from "./scope.js";

interface Walk {
  readonly point: Point;
  readonly root: Place;
  readonly handedOver?: boolean;
}

/** One check of one object graph. */
export class Run {
  readonly #file: string | undefined;
  /** Transitions add to this, so that models may alternate to any depth. */
  readonly #pending: Walk[];
  readonly #seen = new Map<Point, Set<unknown>>();
  readonly #parts = new Set<Place>();
  /** The rules that each rulebase has run, and the components that it has met. */
  readonly #met = new Map<Rulebase, { rules: Set<ClassRules>; components: unknown[] }>();

  constructor(points: readonly Point[], root: unknown, file: string | undefined) {
    this.#file = file;
    this.#pending = points.map((point) => ({ point, root: { value: root } }));
  }

  failures(): Failure[] {
    const failures: Failure[] = [];
    // A ruleset that names no point runs at each, and what it finds is reported once.
    const finders = new Map<string, Point>();
    for (const next of this.#pending) {
      for (const failure of this.#validate(next)) {
        const key = next.point.rulebase.points.length > 1 ? JSON.stringify(failure) : undefined;
        if (key && (finders.get(key) ?? next.point) !== next.point) continue;
        if (key) finders.set(key, next.point);
        failures.push(failure);
      }
    }
    return failures.concat(this.#misspellings());
  }

  /** Rules for a mistyped class would pass in silence. These warnings point into the rulebase. */
  #misspellings(): Failure[] {
    return [...this.#met].flatMap(([{ env }, met]) => {
      const rules = [...met.rules];
      const names = rules.map(({ className }) => className);
      const hints = env.model.misspelt?.(names, met.components);
      return rules
        .filter(({ className }) => hints?.has(className))
        .map(({ className, tag }) => ({
          severity: "WARNING",
          message: `nothing is a ${className}, so its rules did not run; ${hints?.get(className)}`,
          location: { ...tag.location, path: tag.label },
        }));
    });
  }

  #validate(next: Walk): Failure[] {
    const { point, root } = next;
    const { rulebase } = point;
    const { env, scope } = rulebase;
    env.componentById = scope.finder(root);
    env.matched = env.value = root.value;
    const rules: ClassRules[] = [];
    let enabled = false;
    env.limit.each([root.value], (value) => {
      enabled = isOn(rulebase, value);
      for (const ruleset of enabled ? point.rulesets : []) if (isOn(ruleset, value)) rules.push(...ruleset.classes);
    });
    if (!enabled) return [];
    const forParts = rules.filter(({ className }) => env.model.parts?.classes.includes(className));
    const locate = (place: Place): Failure["location"] => scope.locate(place, this.#file);
    const check = (components: readonly Place[]): Failure[] => {
      const faults: Fault[] = [];
      env.limit.each(components, (place) => {
        for (const each of this.#parts.has(place) ? forParts : rules) each.apply(place, place === root, faults);
      });
      return faults.map(({ severity, message, place, id, name }) => ({
        severity,
        message,
        location: locate(place),
        ...(id && { id }),
        ...(name && { name }),
      }));
    };
    const components = this.#components(next, forParts.length > 0);
    const met = this.#met.get(rulebase) ?? { rules: new Set(), components: [] };
    this.#met.set(rulebase, met);
    for (const each of rules) met.rules.add(each);
    for (const { value } of components) met.components.push(value);
    return point.validator.validate({ components, check, locate });
  }

  #components({ point, root, handedOver }: Walk, withParts: boolean): Place[] {
    const { env, scope } = point.rulebase;
    const seen = this.#seen.get(point) ?? new Set();
    this.#seen.set(point, seen);
    const components: Place[] = [];
    walk(root, env.model, seen, (place) => {
      // What was just handed over stays, or two rulebases could pass it to and fro.
      const justHandedOver = place === root && handedOver;
      if ((!justHandedOver && this.#handOver(point, place)) || scope.ignores(place.value)) return false;
      components.push(place);
      for (const [key, value] of withParts ? (env.model.parts?.of(place.value) ?? []) : []) {
        const part = { value, parent: place, key };
        components.push(part);
        this.#parts.add(part);
      }
      return true;
    });
    return components;
  }

  /** Whether the component has left this point. */
  #handOver(from: Point, place: Place): boolean {
    const { rulebase, transitions } = from;
    const transition = transitions.find(({ target, matches }) =>
      [target, rulebase].some(({ env }) => {
        const className = env.model.classOf(place.value);
        return className !== undefined && matches(className);
      }),
    );
    if (!transition) return false;
    for (const point of transition.points)
      if (point !== from) this.#pending.push({ point, root: place, handedOver: true });
    return !transition.points.includes(from);
  }
}

function isOn({ tag, enabled }: Switch, root: unknown): boolean {
  try {
    return enabled?.(root) ?? true;
  } catch (error) {
    throw tag.problem("enable", causeOf(error), "make it give true or false");
  }
}
