import { type BundleContext, BundleError, type ServiceReference, type Services, type Token } from "bundlehost";
import { nearest } from "bundlehost/files";
import { type Catalogue, Catalogues, CONCEPT, isRecord, looseKey } from "bundlehost.items";
import { Downloader, DownloadTemplate, type ItemTypeChoice } from "./downloader.js";
import type { Format } from "./downloads.js";

export interface Offer<T> {
  readonly service: T;
  readonly reference: ServiceReference<T>;
}

const warned = new WeakSet<ServiceReference>();

/** The downloaders, templates and item types of one moment, and which of them go together. */
export class Offers {
  readonly catalogue: Catalogue;
  /** Best first, as are the templates. */
  readonly #downloaders: readonly Offer<Downloader>[];
  /** Each with why it is left out. */
  readonly #invalid = new Map<Offer<Downloader>, string>();
  readonly #templates: readonly Offer<DownloadTemplate>[];

  static async now({ services, log, host }: BundleContext): Promise<Offers> {
    const catalogue = await services.use(Catalogues, (catalogues) => catalogues.current());
    await services.wake(DownloadTemplate);
    const templates = bestFirst(services, DownloadTemplate);
    await services.wake(Downloader);
    const offers = new Offers(catalogue, bestFirst(services, Downloader), templates);
    for (const [offer, problem] of offers.#invalid) {
      if (!warned.has(offer.reference)) log.warn(invalidDownloader(offer, problem).message);
      warned.add(offer.reference);
    }
    for (const { service, reference } of offers.#downloaders) {
      if (warned.has(reference) || typeof service.register === "string") continue;
      const installed = host.bundles().map(({ name }) => name);
      for (const problem of unknownNames(service.register, installed, catalogue)) {
        log.warn(`the downloader ${service.type} of ${reference.bundle?.name ?? "the app"} registers for ${problem}`);
        warned.add(reference);
      }
    }
    return offers;
  }

  constructor(catalogue: Catalogue, downloaders: Offer<Downloader>[], templates: Offer<DownloadTemplate>[]) {
    this.catalogue = catalogue;
    const trusted = downloaders.filter((offer) => !isSandboxed(offer) && !problemOf(offer.service));
    for (const offer of downloaders) {
      const problem = problemOf(offer.service) ?? (isSandboxed(offer) ? clashOf(offer.service, trusted) : undefined);
      if (problem) this.#invalid.set(offer, problem);
    }
    this.#downloaders = downloaders.filter((offer) => !this.#invalid.has(offer));
    this.#templates = templates;
  }

  /** For each download type, the downloader that would take these item types. */
  formats(itemTypes: readonly string[], bulk: boolean): Format[] {
    const types = new Set(this.#downloaders.map(({ service }) => service.type.toLowerCase()));
    return [...types]
      .flatMap((type) => this.choose(type, itemTypes, bulk) ?? [])
      .map(({ service }) => formatOf(service))
      .sort((a, b) => a.label.localeCompare(b.label, "en"));
  }

  /** The download type that goes by this name. Throws if there is none. */
  typeNamed(name: string): string {
    const named = (candidate: unknown): boolean => String(candidate).toLowerCase() === name.toLowerCase();
    const downloaders = this.#downloaders.map(({ service }) => service);
    const found =
      downloaders.find(({ type }) => named(type)) ?? downloaders.find(({ aliases }) => aliases?.some(named));
    if (found) return found.type.toLowerCase();
    const invalid = [...this.#invalid].find(([{ service }]) => named(service.type));
    if (invalid) throw invalidDownloader(...invalid);
    const types = [...new Set(downloaders.map(({ type }) => type))].sort();
    const near = nearest(name, types);
    throw new BundleError("DOWNLOAD_FORMAT_UNKNOWN", `there is no download format "${name}"`, {
      fix: `${near ? `did you mean ${near}? ` : ""}the formats are: ${types.join(", ") || "none"}`,
    });
  }

  /** The best downloader that takes all of these item types, or failing that, some. */
  choose(type: string, itemTypes: readonly string[], bulk: boolean): Offer<Downloader> | undefined {
    const able = this.#downloaders.filter(
      ({ service }) => service.type.toLowerCase() === type && (!bulk || service.bulkDownload),
    );
    return (
      able.find(({ service }) => itemTypes.every((itemType) => this.takes(service, itemType))) ??
      able.find(({ service }) => itemTypes.some((itemType) => this.takes(service, itemType)))
    );
  }

  takes({ type, register }: Downloader, itemType: string): boolean {
    if (register === "__all__") return true;
    if (register === "__template__") return this.template(type, itemType) !== undefined;
    return this.#lineage(itemType).some((name) => {
      const bundle = this.catalogue.get(name)?.bundle?.name;
      const listed = bundle !== undefined && Object.hasOwn(register, bundle) ? register[bundle] : undefined;
      return [listed ?? []].flat().some((entry) => entry === "__all__" || looseKey(entry) === looseKey(name));
    });
  }

  templates(format: string): Offer<DownloadTemplate>[] {
    return this.#templates.filter(({ service }) => String(service.format).toLowerCase() === format.toLowerCase());
  }

  /** That of the type itself, or else of its nearest ancestor. A sandboxed one counts only where no other does. */
  template(format: string, itemType: string): Offer<DownloadTemplate> | undefined {
    const templates = this.templates(format);
    const fitting = this.#lineage(itemType).flatMap((name) =>
      templates.filter(({ service }) => looseKey(String(service.itemType)) === looseKey(name)),
    );
    return fitting.find((offer) => !isSandboxed(offer)) ?? fitting[0];
  }

  #lineage(itemType: string): readonly string[] {
    return this.catalogue.get(itemType)?.lineage ?? [itemType, CONCEPT];
  }
}

export function formatOf(downloader: Downloader): Format {
  const { type, label, description, icon, options = {} } = downloader;
  return {
    type: type.toLowerCase(),
    label: label ?? type.toUpperCase(),
    description: description ?? "",
    icon: icon ?? "document",
    options,
  };
}

/**
 * The higher ranking wins, then the later one. "Later" goes by the bundle's place in the order of installation, which
 * neither a reload nor the order in which lazy bundles wake can change.
 */
function bestFirst<T>(services: Services, name: Token<T>): Offer<T>[] {
  const ranking = ({ properties }: ServiceReference): number => Number(properties["service.ranking"]) || 0;
  const installed = ({ bundle }: ServiceReference): number => bundle?.id ?? Number.MAX_SAFE_INTEGER;
  return services
    .references(name)
    .sort((a, b) => ranking(b) - ranking(a) || installed(b) - installed(a) || b.id - a.id)
    .map((reference) => ({ reference, service: services.get(name, `(service.id=${reference.id})`) }));
}

const isText = (value: unknown): value is string => typeof value === "string";
const isTextList = (value: unknown): boolean => Array.isArray(value) && value.every(isText);
const isName = (value: unknown): boolean => isText(value) && /^\w[\w.-]{0,39}$/.test(value);

const isSandboxed = ({ reference }: Offer<unknown>): boolean => reference.properties["service.sandboxed"] === true;

/** A type beats an alias, and the downloader that takes all chosen items beats one that takes some, whatever their ranks. */
function clashOf({ type }: Downloader, trusted: readonly Offer<Downloader>[]): string | undefined {
  const names = trusted.flatMap(({ service }) => [service.type, ...(service.aliases ?? [])]);
  const isTaken = names.some((name) => name.toLowerCase() === type.toLowerCase());
  return isTaken ? "it is sandboxed, and a trusted downloader goes by that name: give it another type" : undefined;
}

function problemOf(downloader: Downloader): string | undefined {
  const { type, aliases = [], extension = type, mediaType = "a/b", register, options = {} } = downloader;
  if (!isName(type) || !isName(extension)) return "its type and extension must be letters, digits, _, - and .";
  if (!isTextList(aliases)) return "its aliases must be a list of names";
  if (!isText(mediaType) || !/^[\w.+-]+\/[\w.+-]+(;[ -~]*)?$/.test(mediaType))
    return "its mediaType must look like text/plain";
  if (![downloader.label, downloader.description, downloader.icon].every((text) => isText(text ?? ""))) {
    return "its label, description and icon must be text";
  }
  const isMap = isRecord(register) && Object.values(register).every((list) => list === "__all__" || isTextList(list));
  if (register !== "__all__" && register !== "__template__" && !isMap) {
    return 'its register must be "__all__", "__template__", or a map such as { "bundlehost.iso11179": ["ValueDomain"] }';
  }
  const isOption = (option: unknown): boolean =>
    isRecord(option) && isText(option.label) && (isText(option.default) || typeof option.default === "boolean");
  if (!isRecord(options) || !Object.values(options).every(isOption)) {
    return "each of its options needs a label, and a default that is text, true or false";
  }
  if (!Object.values(options).every(({ choices }) => isTextList(choices ?? [])))
    return "the choices of an option must be a list of texts";
  const functions = [downloader.download, downloader.bulkDownload].filter((member) => member !== undefined);
  if (functions.length > 0 && functions.every((member) => typeof member === "function")) return undefined;
  return "it needs a function download(item), bulkDownload(items), or both";
}

/** What a register names in vain. That is no error, since the bundle may be installed later. */
function unknownNames(register: Exclude<ItemTypeChoice, string>, installed: string[], catalogue: Catalogue): string[] {
  const hint = (name: string, known: string[]): string => {
    const near = nearest(name, known);
    return near ? `; did you mean ${near}?` : "";
  };
  return Object.entries(register).flatMap(([bundle, listed]) => {
    if (!installed.includes(bundle)) {
      const whole = installed.find((name) => name.endsWith(`.${bundle}`));
      return `the bundle ${bundle}, which is not installed${hint(whole ?? bundle, installed)}`;
    }
    const declared = catalogue.types.filter((type) => type.bundle?.name === bundle).map(({ name }) => name);
    // A bundle that is stopped declares nothing.
    if (declared.length === 0) return [];
    return [listed]
      .flat()
      .filter((name) => name !== "__all__" && !declared.some((other) => looseKey(other) === looseKey(name)))
      .map((name) => `the type ${name}, which ${bundle} does not declare${hint(name, declared)}`);
  });
}

function invalidDownloader({ service, reference }: Offer<Downloader>, problem: string): BundleError {
  const bundle = reference.bundle?.name;
  return new BundleError("DOWNLOADER_INVALID", `the downloader ${service.type} of ${bundle ?? "the app"} is left out`, {
    bundle,
    fix: problem,
  });
}
