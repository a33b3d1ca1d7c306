import type { Bundle, BundleContext, ServiceReference, Services, Token } from "bundlehost";
import { isSandboxed } from "./sandboxed.js";

/** Which bundle served which prefix, by `keyOf`. */
export type Claims = Map<
  string,
  { readonly prefix: string; readonly precedence: number; readonly bundle: number | undefined }
>;

/** A sandboxed bundle could otherwise fill the memory by changing a route's prefix over and over. */
const MAX_SANDBOXED_CLAIMS = 100;

/**
 * Finds the route for a path. A route that is being reloaded is absent for a moment, and `services.wake` waits that out,
 * but for every route at once. The table remembers who served what, so that a request waits only for its own route.
 */
export class RouteTable<T> {
  readonly #services: Services;
  readonly #name: Token<T>;
  /** An entry outlives its service until a request has made sure that no successor is coming. */
  readonly claims: Claims;
  /** The bundles that declare routes, and sleep or had not started when the server did. Any path may be theirs. */
  readonly #sleeping = new Set<Bundle>();
  /** Those that declare routes and are starting, with none known. A path that nobody serves may be theirs. */
  readonly #starting = new Set<Bundle>();
  /** The waiting requests, which look again when a route has arrived. */
  readonly #waiting = new Set<() => void>();

  constructor({ services, host }: BundleContext<unknown>, name: Token<T>, earlier?: Claims) {
    this.#services = services;
    this.#name = name;
    this.claims = new Map(earlier);
    const declaresRoute = ({ descriptor }: Bundle): boolean => descriptor.services.provides.includes(name);
    for (const reference of services.references(name)) this.#claim(reference);
    host.on("service", ({ type, reference }) => {
      if (reference.name === name && type !== "UNREGISTERING") this.#claim(reference);
    });
    for (const bundle of host.bundles())
      if (declaresRoute(bundle) && bundle.state !== "ACTIVE") this.#sleeping.add(bundle);
    host.on("bundle", ({ type, bundle }) => {
      if (type === "LAZY_ACTIVATION" && declaresRoute(bundle)) this.#sleeping.add(bundle);
      if (type === "STARTING" && declaresRoute(bundle) && !this.#hasClaim(bundle)) this.#starting.add(bundle);
      if (type !== "STARTED" && type !== "UNINSTALLED") return;
      this.#sleeping.delete(bundle);
      this.#starting.delete(bundle);
      for (const lookAgain of this.#waiting) lookAgain();
    });
  }

  /** The best route that has not been asked yet. */
  async next(path: string, asked?: ReadonlySet<ServiceReference<T>>): Promise<ServiceReference<T> | undefined> {
    for (;;) {
      const routes = this.#services.references(this.#name).filter((route) => serves(prefixOf(route), path));
      const present = new Set(routes.map(keyOf));
      const absent = [...this.claims].filter(([key, { prefix }]) => serves(prefix, path) && !present.has(key));
      const [best] = routes.filter((route) => !asked?.has(route)).sort((a, b) => precedenceOf(b) - precedenceOf(a));
      const isAway = absent.some(([, { precedence }]) => !best || precedence >= precedenceOf(best));
      // A sandboxed route comes after a trusted one, which so never waits for it.
      const mayComeFirst = (bundle: Bundle): boolean => !best || isSandboxed(best) || !isInSandbox(bundle);
      if (!isAway && ![...this.#sleeping].some(mayComeFirst) && (best || this.#starting.size === 0)) return best;

      const unknown = [...this.#sleeping, ...this.#starting];
      if (!(await this.#allRoutesOrNews())) continue;
      for (const bundle of unknown) for (const set of [this.#sleeping, this.#starting]) set.delete(bundle);
      for (const [key, claim] of absent) if (this.claims.get(key) === claim) this.claims.delete(key);
    }
  }

  /** Whether a sandboxed route serves the path, or may once its bundle has started. */
  hasSandboxed(path: string): boolean {
    return (
      [...this.#sleeping].some(isInSandbox) ||
      [...this.claims.values()].some(({ prefix, precedence }) => precedence < 0 && serves(prefix, path)) ||
      this.#services.references(this.#name).some((route) => isSandboxed(route) && serves(prefixOf(route), path))
    );
  }

  present(key: string): ServiceReference<T> | undefined {
    return this.#services.references(this.#name).find((route) => keyOf(route) === key);
  }

  /** The route of this key, once it is back if it is being reloaded. `undefined` if it has gone for good. */
  async successor(key: string): Promise<ServiceReference<T> | undefined> {
    for (;;) {
      const [route, claim] = [this.present(key), this.claims.get(key)];
      if (route || !claim) return route;
      if ((await this.#allRoutesOrNews()) && this.claims.get(key) === claim) this.claims.delete(key);
    }
  }

  /** What `fn` gives for the route, or `undefined` if the route went before it could be called. */
  async call<R>(reference: ServiceReference, fn: (route: T) => R): Promise<{ result: Awaited<R> } | undefined> {
    let reached = false;
    const call = (route: T): R => {
      reached = true;
      return fn(route);
    };
    try {
      return { result: await this.#services.use(this.#name, call, `(service.id=${reference.id})`) };
    } catch (error) {
      if (reached || this.#services.references<unknown>(this.#name).includes(reference)) throw error;
      return undefined;
    }
  }

  /** True once every route that is on its way has come; false, sooner, when one has. */
  async #allRoutesOrNews(): Promise<boolean> {
    let lookAgain = (): void => {};
    const news = new Promise<boolean>((resolve) => {
      lookAgain = () => resolve(false);
    });
    this.#waiting.add(lookAgain);
    try {
      return await Promise.race([this.#services.wake(this.#name).then(() => true), news]);
    } finally {
      this.#waiting.delete(lookAgain);
    }
  }

  #claim(reference: ServiceReference): void {
    this.claims.set(keyOf(reference), {
      prefix: prefixOf(reference),
      precedence: precedenceOf(reference),
      bundle: reference.bundle?.id,
    });
    if (isSandboxed(reference)) {
      const own = [...this.claims].filter(([, { bundle }]) => bundle === reference.bundle?.id);
      for (const [key] of own.slice(0, -MAX_SANDBOXED_CLAIMS)) this.claims.delete(key);
    }
    for (const lookAgain of this.#waiting) lookAgain();
  }

  #hasClaim({ id }: Bundle): boolean {
    return [...this.claims.values()].some(({ bundle }) => bundle === id);
  }
}

/** The longer prefix goes first, and every sandboxed route after all the others. */
function precedenceOf(route: ServiceReference): number {
  return prefixOf(route).length - (isSandboxed(route) ? 2 ** 32 : 0);
}

function isInSandbox({ descriptor }: Bundle): boolean {
  return descriptor.isolation === "sandbox";
}

function serves(prefix: string, path: string): boolean {
  return path === prefix || path.startsWith(`${prefix}/`);
}

/** What stays the same over the reloads of a route. */
export function keyOf(reference: ServiceReference): string {
  return `${reference.bundle?.id} ${prefixOf(reference)}`;
}

const prefixes = new WeakMap<object, string>();

export function prefixOf({ properties }: ServiceReference): string {
  const prefix = prefixes.get(properties) ?? spelled(String(properties.prefix ?? "/"));
  prefixes.set(properties, prefix);
  return prefix;
}

/** As in a URL, with a slash before it and none after it. The root is the empty string. */
export function spelled(prefix: string): string {
  const url = new URL("http://localhost");
  url.pathname = prefix;
  return url.pathname.replace(/\/+$/, "");
}
