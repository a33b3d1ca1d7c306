import { BundleError } from "../errors/bundle-error.js";
import type { Filter, Properties } from "../services/filter.js";
import type { Token } from "../services/types.js";

export type Class<T = unknown> = abstract new (...args: never[]) => T;

export interface ComponentOptions<T = unknown> {
  /** The services under which the instance is registered while it is active. */
  readonly provides?: Token<T> | readonly string[];
  /** By hook, the name of the method that listens to it while the instance is active. */
  readonly hooks?: Readonly<Record<string, string>>;
  /** Those of its services and its listeners. */
  readonly properties?: Properties;
  /** The constructor's arguments, in order, for code that has no parameter decorators. */
  readonly inject?: readonly (string | symbol | Class | Injection)[];
}

export interface InjectOptions {
  readonly filter?: string | Filter;
  /** Gives `undefined` while there is none. */
  readonly optional?: boolean;
  /** Gives an array of every match, best first, which the host keeps up to date. */
  readonly many?: boolean;
}

/** A decorator for a constructor's parameter, and an entry of a component's `inject` list. */
export type Injection = (target: object, key: string | symbol | undefined, index: number) => void;

export interface Inject {
  /** A service by its name; another component by its class; or anything that the container holds. */
  (target: string | symbol | Class, options?: InjectOptions): Injection;
  /** The bundle's config. */
  readonly config: Injection;
  /** The bundle's logger, with the component's name bound. */
  readonly log: Injection;
  /** The bundle's context. */
  readonly context: Injection;
  /** The bundle's tsyringe container. */
  readonly container: Injection;
}

/** What one parameter asks for. */
export type Request =
  | { readonly member: keyof Inject }
  | { readonly member?: undefined; readonly target: unknown; readonly options: InjectOptions };

// Registered symbols, as an npm package of components may bring its own copy of this module.
const REQUEST = Symbol.for("bundlehost.request");
const PARAMETERS = Symbol.for("bundlehost.parameters");

/**
 * Makes a class a component, which the host creates once its requirements exist. The activator's module must export
 * it. Without decorators, write `static component = options`.
 *
 * @example
 * \@component({ provides: Greeter })
 * export class Hello {
 *   constructor(\@inject(Clock) private readonly clock: Clock) {}
 * }
 */
export function component<T = unknown>(options: ComponentOptions<T> = {}): (type: Class<T>, context?: unknown) => void {
  if (typeof options === "function") throw misplaced("@component lacks its parentheses", "write @component()");
  return (type) => void Object.defineProperty(type, "component", { value: options, configurable: true });
}

export const inject: Inject = Object.assign(
  (target: unknown, options: InjectOptions = {}) => injection({ target, options }),
  {
    config: injection({ member: "config" }),
    log: injection({ member: "log" }),
    context: injection({ member: "context" }),
    container: injection({ member: "container" }),
  },
);

/** The options of a component. A subclass is no component unless it says so itself. */
export function optionsOf(value: unknown): ComponentOptions | undefined {
  const options = typeof value === "function" ? own(value, "component") : undefined;
  return typeof options === "object" && options !== null ? options : undefined;
}

/** What an entry of an `inject` list asks for. */
export function requestOf(entry: unknown): Request {
  const request = typeof entry === "function" ? own(entry, REQUEST) : undefined;
  return (request as Request | undefined) ?? { target: entry, options: {} };
}

/** What the decorators on this very class's parameters ask for, by position. */
export function decoratedParameters(type: object): readonly (Request | undefined)[] {
  return (own(type, PARAMETERS) as Request[] | undefined) ?? [];
}

function injection(request: Request): Injection {
  const decorate: Injection = (type, key, index) => {
    if (key !== undefined || typeof index !== "number") {
      throw misplaced("@inject is not on a constructor's parameter", "write constructor(@inject(Clock) clock)");
    }
    const value = Object.assign([...decoratedParameters(type)], { [index]: request });
    Object.defineProperty(type, PARAMETERS, { value, configurable: true });
  };
  return Object.assign(decorate, { [REQUEST]: request });
}

function own(holder: object, key: PropertyKey): unknown {
  return Object.hasOwn(holder, key) ? Reflect.get(holder, key) : undefined;
}

function misplaced(summary: string, fix: string): BundleError {
  return new BundleError("COMPONENT_INVALID", summary, { fix });
}
