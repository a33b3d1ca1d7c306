import { fileURLToPath } from "node:url";
import type { Ajv } from "ajv";
import type { BundleContext, Location } from "bundlehost";
import { Catalogue, type Catalogues } from "./catalogue.js";
import { ItemType } from "./item-type.js";
import type { TypeEntry } from "./resolve-type.js";
import { fatalProblem, looseEnds } from "./type-problems.js";

const POINT = "bundlehost.items.types";

interface Declared extends TypeEntry {
  readonly location?: Location;
}

/** Gathers the types that are registered as services and those that manifests declare. */
export class InstalledTypes implements Catalogues {
  readonly #context: BundleContext;
  readonly #told = new Set<string>();
  #last: { readonly sources: readonly object[]; readonly catalogue: Promise<Catalogue> } | undefined;
  #ajv: Ajv | undefined;

  constructor(context: BundleContext) {
    this.#context = context;
  }

  async current(): Promise<Catalogue> {
    const { services, extensions } = this.#context;
    await services.wake(ItemType);
    const references = services.references(ItemType);
    const declared = extensions.list<ItemType>(POINT);
    const sources = [...references, ...declared];
    const last = this.#last;
    if (last?.sources.length === sources.length && sources.every((source, at) => source === last.sources[at])) {
      return last.catalogue;
    }
    const registered = references.map((reference) => ({
      type: services.acquire(reference) as ItemType,
      bundle: this.#describe(reference.bundle?.name, reference.bundle?.version),
    }));
    const extended = declared.map(({ data, bundle, location }) => ({
      type: data,
      bundle: this.#describe(bundle),
      location,
    }));
    this.#last = { sources, catalogue: this.#build(registered, extended) };
    return this.#last.catalogue;
  }

  async #build(registered: readonly Declared[], extended: readonly Declared[]): Promise<Catalogue> {
    const entries: Declared[] = [];
    for (const entry of [...registered, ...extended]) {
      // The host has checked an extension against the schema already.
      const problem = (registered.includes(entry) && (await this.#misfit(entry.type))) || fatalProblem(entry.type);
      if (problem) this.#tell(entry, `is left out: ${problem}`);
      else entries.push(entry);
    }
    const catalogue = new Catalogue(entries);
    for (const entry of entries) for (const problem of looseEnds(entry, catalogue)) this.#tell(entry, problem);
    return catalogue;
  }

  async #misfit(type: unknown): Promise<string | undefined> {
    this.#ajv ??= new (await import("ajv")).Ajv({ strict: false });
    const validate = this.#ajv.compile(this.#context.bundle.descriptor.extensionPoint(POINT)?.schema ?? {});
    const [error] = validate(type) ? [] : (validate.errors ?? []);
    if (!error) return undefined;
    const detail = error.params.additionalProperty ?? error.params.allowedValues?.join(", ") ?? error.propertyName;
    return `${error.instancePath.slice(1).replaceAll("/", ".") || "it"} ${error.message}${detail ? ` (${detail})` : ""}`;
  }

  #describe(name: string | undefined, version?: string): TypeEntry["bundle"] {
    const bundle =
      name === undefined
        ? undefined
        : this.#context.host
            .bundles()
            .findLast((candidate) => candidate.name === name && (!version || candidate.version === version));
    const url = bundle?.descriptor.installUrl;
    return bundle && { name: bundle.name, version: bundle.version, folder: url && fileURLToPath(url) };
  }

  /** Once each, though the catalogue is built again whenever any type comes or goes. */
  #tell({ type, bundle, location }: Declared, problem: string): void {
    const place = location ? `${location.file}:${location.line}` : (bundle?.name ?? "the app");
    const message = `${place}  the item type ${type?.name} ${problem}`;
    if (!this.#told.has(message)) this.#context.log.warn(message);
    this.#told.add(message);
  }
}
