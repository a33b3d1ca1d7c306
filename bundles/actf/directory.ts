import { existsSync, statSync } from "node:fs";
import { extname } from "node:path";
import { BundleError, type Location, type ServiceReference, type Services, type Token } from "bundlehost";
import { nearest, readBytes } from "bundlehost/files";
import { Model } from "./model.js";

const DESKTOP_TOOLKITS = ["swing", "awt", "swt", "msaa", "ia2"];

/** Finds the services that a rulebase names. */
export class Directory {
  readonly #services: Services;
  /** The filter that last found each service. */
  readonly #filters = new WeakMap<object, string>();

  constructor(services: Services) {
    this.#services = services;
  }

  /** `kind` is what an error calls it. Letter case does not count, and a Java class is found without its package too. */
  async named<T extends object>(token: Token<T>, kind: string, name: string, location?: Location): Promise<T> {
    const references = await this.#references(token);
    const wanted = name.toLowerCase();
    const known = references.flatMap((reference) => listed(reference, "name"));
    const className = /\.([A-Z]\w*)$/.exec(name)?.[1];
    const found =
      known.find((candidate) => candidate.toLowerCase() === wanted) ??
      known.find((candidate) => candidate === className);
    if (found) return this.#get(token, found);
    const desktop = token === Model && DESKTOP_TOOLKITS.includes(wanted);
    const meant = desktop ? undefined : nearest(name, known);
    const short = [...new Set(known)].filter((candidate) => !candidate.includes(".")).sort();
    const installed = `installed: ${short.join(", ") || "none"}`;
    throw new BundleError("ACTF_SERVICE_MISSING", `no bundle provides the ${kind} "${name}"`, {
      location,
      reason: desktop ? `it is the model of a desktop toolkit, which is not shipped; ${installed}` : installed,
      fix: meant ? `write "${meant}"` : `use one of those, or add a bundle that registers ${token} with that name`,
    });
  }

  async modelForFile(file: string): Promise<string> {
    const references = await this.#references(Model);
    const extension = extname(file).toLowerCase();
    const claiming = (wanted: string): ServiceReference | undefined =>
      references.find((reference) => listed(reference, "extensions").includes(wanted));
    return nameOf(claiming(extension) ?? claiming(extensionByContent(file)), { file });
  }

  async modelForValue(value: unknown): Promise<string> {
    const references = await this.#references(Model);
    for (const reference of references) {
      if ((await this.#get(Model, nameOf(reference))).classOf(value) !== undefined) return nameOf(reference);
    }
    return nameOf(undefined);
  }

  async #references<T>(token: Token<T>): Promise<ServiceReference<T>[]> {
    await this.#services.wake(token);
    return this.#services.references(token);
  }

  /** Keeps the model's bundle from stopping while `fn` runs. Gives nothing if it has been reloaded since it was found. */
  async holding<R>(model: Model, fn: () => R): Promise<Awaited<R> | undefined> {
    const filter = this.#filters.get(model);
    return this.#services.use(Model, (current) => (current === model ? fn() : undefined), filter);
  }

  async #get<T extends object>(token: Token<T>, name: string): Promise<T> {
    const filter = `(name=${name.replace(/[\\*()]/g, "\\$&")})`;
    const service = await this.#services.use(token, (found) => found, filter);
    this.#filters.set(service, filter);
    return service;
  }
}

function listed(reference: ServiceReference, property: string): string[] {
  return [reference.properties[property]].flat().filter((value) => typeof value === "string");
}

function nameOf(reference: ServiceReference | undefined, location?: Location): string {
  const name = reference && listed(reference, "name")[0];
  if (name) return name;
  throw new BundleError("ACTF_MODEL_UNKNOWN", "no installed model suits this, and the rulebase names none", {
    location,
    fix: 'add the model to <actf:rulebase>, as actf:model="mozdom" for XML and HTML or actf:model="json"',
  });
}

/** For the many formats that are XML or JSON under a name of their own. */
function extensionByContent(file: string): string {
  // A pipe can be read only once.
  if (existsSync(file) && statSync(file).isFIFO()) return "";
  const first = readBytes(file).find((byte) => byte > 0x20 && byte < 0x7f);
  return { "<": ".xml", "{": ".json", "[": ".json" }[String.fromCharCode(first ?? 0)] ?? "";
}
