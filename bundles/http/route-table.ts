import type { Bundle, BundleContext, ServiceReference, Services } from "bundlehost";
import { Route } from "./api.js";

type Reference = ServiceReference<Route>;

/**
 * Finds the route for a path. A route that is being reloaded is absent for a moment, and `services.wake` waits that out,
 * but for every route at once. The table remembers who served what, so that a request waits only for its own route.
 */
export class RouteTable {
  readonly #services: Services;
  /** By `keyOf`. An entry outlives its service until a request has made sure that no successor is coming. */
  readonly #claims = new Map<string, { readonly prefix: string; readonly bundle: number | undefined }>();
  /** The bundles that declare routes, and sleep or had not started when the server did. Any path may be theirs. */
  readonly #sleeping = new Set<Bundle>();
  /** Those that declare routes and are starting, with none known. A path that nobody serves may be theirs. */
  readonly #starting = new Set<Bundle>();
  /** The waiting requests, which look again when a route has arrived. */
  readonly #waiting = new Set<() => void>();

  constructor({ services, host }: BundleContext<unknown>) {
    this.#services = services;
    for (const reference of services.references(Route)) this.#claim(reference);
    host.on("service", ({ type, reference }) => {
      if (reference.name === Route && type !== "UNREGISTERING") this.#claim(reference as Reference);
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
  async next(path: string, asked: ReadonlySet<Reference>): Promise<Reference | undefined> {
    for (;;) {
      const routes = this.#services.references(Route).filter((route) => serves(prefixOf(route), path));
      const present = new Set(routes.map(keyOf));
      const absent = [...this.#claims].filter(([key, { prefix }]) => serves(prefix, path) && !present.has(key));
      const [best] = routes
        .filter((route) => !asked.has(route))
        .sort((a, b) => prefixOf(b).length - prefixOf(a).length);
      const isAway = absent.some(([, { prefix }]) => !best || prefix.length >= prefixOf(best).length);
      if (!isAway && this.#sleeping.size === 0 && (best || this.#starting.size === 0)) return best;

      const unknown = [...this.#sleeping, ...this.#starting];
      if (!(await this.#allRoutesOrNews())) continue;
      for (const bundle of unknown) for (const set of [this.#sleeping, this.#starting]) set.delete(bundle);
      for (const [key, claim] of absent) if (this.#claims.get(key) === claim) this.#claims.delete(key);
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
      return await Promise.race([this.#services.wake(Route).then(() => true), news]);
    } finally {
      this.#waiting.delete(lookAgain);
    }
  }

  #claim(reference: Reference): void {
    this.#claims.set(keyOf(reference), { prefix: prefixOf(reference), bundle: reference.bundle?.id });
    for (const lookAgain of this.#waiting) lookAgain();
  }

  #hasClaim({ id }: Bundle): boolean {
    return [...this.#claims.values()].some(({ bundle }) => bundle === id);
  }
}

function declaresRoute({ descriptor }: Bundle): boolean {
  return descriptor.services.provides.includes(Route);
}

function serves(prefix: string, path: string): boolean {
  return path === prefix || path.startsWith(`${prefix}/`);
}

function keyOf(reference: Reference): string {
  return `${reference.bundle?.id} ${prefixOf(reference)}`;
}

const prefixes = new WeakMap<object, string>();

/** Spelled as in a URL, with a slash before it and none after it. The root is the empty string. */
function prefixOf({ properties }: Reference): string {
  let prefix = prefixes.get(properties);
  if (prefix === undefined) {
    const url = new URL("http://localhost");
    url.pathname = String(properties.prefix ?? "/");
    prefix = url.pathname.replace(/\/+$/, "");
    prefixes.set(properties, prefix);
  }
  return prefix;
}
