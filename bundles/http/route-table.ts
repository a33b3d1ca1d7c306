import type { Bundle, BundleContext, ServiceReference, Services } from "bundlehost";
import { Route } from "./api.js";

type Reference = ServiceReference<Route>;

/**
 * Finds the route for a path. A route that is being reloaded is absent for a moment, and `services.wake` waits that out,
 * but for every route at once. The table remembers who served what, so that only the requests for that route wait.
 */
export class RouteTable {
  readonly #services: Services;
  /** By `keyOf`. An entry outlives its service until a request has made sure that no successor is coming. */
  readonly #claims = new Map<string, { readonly prefix: string }>();
  /** Counts the bundles that declare routes and were seen asleep, or not yet started when the server was. */
  #slept: number;
  #woken = 0;

  constructor({ services, host }: BundleContext<unknown>) {
    this.#services = services;
    const claim = (reference: Reference): void =>
      void this.#claims.set(keyOf(reference), { prefix: prefixOf(reference) });
    for (const reference of services.references(Route)) claim(reference);
    host.on("service", ({ type, reference }) => {
      if (reference.name === Route && type !== "UNREGISTERING") claim(reference as Reference);
    });
    this.#slept = host.bundles().filter((bundle) => declaresRoute(bundle) && bundle.state !== "ACTIVE").length;
    host.on("bundle", ({ type, bundle }) => {
      if (type === "LAZY_ACTIVATION" && declaresRoute(bundle)) this.#slept++;
    });
  }

  /** The best route that has not been asked yet. */
  async next(path: string, asked: ReadonlySet<Reference>): Promise<Reference | undefined> {
    for (let waited = false; ; waited = true) {
      const routes = this.#services.references(Route).filter((route) => serves(prefixOf(route), path));
      const present = new Set(routes.map(keyOf));
      const absent = [...this.#claims].filter(([key, { prefix }]) => serves(prefix, path) && !present.has(key));
      const [best] = routes
        .filter((route) => !asked.has(route))
        .sort((a, b) => prefixOf(b).length - prefixOf(a).length);
      const awaited = absent.some(([, { prefix }]) => !best || prefix.length >= prefixOf(best).length);
      const slept = this.#slept;
      if (!awaited && this.#woken === slept && (best || waited)) return best;

      await this.#services.wake(Route);
      this.#woken = Math.max(this.#woken, slept);
      for (const [key, claim] of absent) if (this.#claims.get(key) === claim) this.#claims.delete(key);
    }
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
