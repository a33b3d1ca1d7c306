import { extname } from "node:path";
import { BundleError, type Location, type ServiceReference, type Services, type Token } from "bundlehost";
import { nearest, readBytes } from "bundlehost/files";
import { Model } from "./model.js";

const DESKTOP_TOOLKITS = ["swing", "awt", "swt", "msaa", "ia2"];

/** Finds the services that a rulebase names, and keeps their bundles from stopping until it is closed. */
export class Directory {
  readonly #services: Services;
  readonly #closed: Promise<void>;
  readonly close: () => void;

  constructor(services: Services) {
    let close = (): void => {};
    this.#services = services;
    this.#closed = new Promise((resolve) => {
      close = resolve;
    });
    this.close = close;
  }

  /** `kind` is what an error calls it. Letter case does not count. */
  async named<T>(token: Token<T>, kind: string, name: string, location?: Location): Promise<T> {
    const references = await this.#references(token);
    const wanted = name.toLowerCase();
    const known = references.flatMap((reference) => listed(reference, "name"));
    const found = known.find((candidate) => candidate.toLowerCase() === wanted);
    if (found) return this.#hold(token, found);
    const desktop = token === Model && DESKTOP_TOOLKITS.includes(wanted);
    const meant = desktop ? undefined : nearest(name, known);
    const short = [...new Set(known)].filter((candidate) => !candidate.includes(".")).sort();
    throw new BundleError("ACTF_SERVICE_MISSING", `no bundle provides the ${kind} "${name}"`, {
      location,
      reason: `${desktop ? "it is the model of a desktop toolkit, which is not shipped; " : ""}installed: ${short.join(", ") || "none"}`,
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
      if ((await this.#hold(Model, nameOf(reference))).classOf(value) !== undefined) return nameOf(reference);
    }
    return nameOf(undefined);
  }

  async #references<T>(token: Token<T>): Promise<ServiceReference<T>[]> {
    await this.#services.wake(token);
    return this.#services.references(token);
  }

  #hold<T>(token: Token<T>, name: string): Promise<T> {
    return new Promise((resolve, reject) => {
      const keep = (service: T): Promise<void> => {
        resolve(service);
        return this.#closed;
      };
      this.#services.use(token, keep, `(name=${name.replace(/[\\*()]/g, "\\$&")})`).catch(reject);
    });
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
  const first = readBytes(file).find((byte) => byte > 0x20 && byte < 0x7f);
  return { "<": ".xml", "{": ".json", "[": ".json" }[String.fromCharCode(first ?? 0)] ?? "";
}
