import { sep } from "node:path";
import { pathToFileURL } from "node:url";
import { readBytes } from "../files/read.js";
import { publicSchema } from "./config.js";
import { createExtension, createPoint, type Extension, type ExtensionPoint } from "./extension.js";
import { type FindOverrides, findResource, moduleInside } from "./resources.js";
import { loadStrings, type Strings, translate } from "./translations.js";
import type { DescriptorLink, JsonSchema, Library, Manifest, Requirement } from "./types.js";

/** What a bundle and its fragments declare. Only `activator()`, `import()` and creating an extension run its code. */
export interface Descriptor {
  readonly name: string;
  /** As written. */
  readonly version: string;
  /** These three are translated, and empty if the manifest has none. */
  readonly label: string;
  readonly provider: string;
  readonly description: string;
  /** Its folder; `undefined` for a bundle defined in memory. */
  readonly installUrl: URL | undefined;
  readonly requires: readonly Requirement[];
  /** Set if this is a fragment. */
  readonly fragmentHost: Requirement | undefined;
  readonly libraries: readonly Library[];
  readonly services: { readonly provides: readonly string[]; readonly requires: readonly string[] };
  /** The JSON Schema of its config, without the defaults of secrets. */
  readonly config: JsonSchema | undefined;
  readonly activation: "eager" | "lazy";
  readonly reload: "restart" | "overlap";
  readonly isolation: "none" | "worker" | "sandbox";
  readonly startLevel: number;
  readonly singleton: boolean;
  readonly extensionPoints: readonly ExtensionPoint[];
  /** As declared, whether or not their points exist and accept them. */
  readonly extensions: readonly Extension[];
  readonly activated: boolean;
  /** By simple or full identifier. */
  extensionPoint(id: string): ExtensionPoint | undefined;
  extension(id: string): Extension | undefined;
  /** Activates the bundle, and gives its activator if it has one. */
  activator(): Promise<object | undefined>;
  /** Activates the bundle, and gives one of its modules or its fragments'. */
  import(path: string): Promise<Readonly<Record<string, unknown>>>;
  /**
   * Looks for a file in the bundle, then in its fragments. What lies outside them is never found.
   *
   * @example
   * descriptor.find("$nl$/about.html", { $nl$: "fr_CA" }); // nl/fr/CA/about.html, nl/fr/about.html or about.html
   */
  find(path: string, overrides?: FindOverrides): URL | undefined;
  /** The content of what `find` finds. */
  resource(path: string, overrides?: FindOverrides): Buffer | undefined;
  /** Its translations, by default in the host's locale. */
  strings(locale?: string): Strings;
  /** Resolves `%key`, `%key default` and `%%`, by default with `strings()`. */
  translate(text: string, strings?: Strings): string;
}

/** What depends on the fragments attached. Each part is made when first asked for. */
interface Attached {
  readonly manifests: readonly Manifest[];
  readonly host?: Manifest;
  strings?: Strings;
  points?: readonly ExtensionPoint[];
  extensions?: readonly Extension[];
}

export function createDescriptor(manifest: Manifest, link: DescriptorLink): Descriptor {
  let last: Attached = { manifests: [] };
  const attached = (): Attached => {
    const manifests = [manifest, ...link.fragments()];
    const same = manifests.length === last.manifests.length && manifests.every((one, at) => one === last.manifests[at]);
    const host = link.host?.();
    if (!same || host !== last.host) last = { manifests, host };
    return last;
  };
  const locate = (path: string, overrides?: FindOverrides): string | undefined => {
    const folders = attached().manifests.flatMap(({ folder }) => folder ?? []);
    return findResource(folders, path, { ...overrides, $nl$: overrides?.$nl$ ?? link.locale });
  };

  const descriptor: Descriptor = {
    name: manifest.name,
    version: manifest.version,
    get label() {
      return descriptor.translate(manifest.label ?? "");
    },
    get provider() {
      return descriptor.translate(manifest.provider ?? "");
    },
    get description() {
      return descriptor.translate(manifest.description ?? "");
    },
    get installUrl() {
      return manifest.folder === undefined ? undefined : pathToFileURL(manifest.folder + sep);
    },
    requires: manifest.requires,
    fragmentHost: manifest.fragmentHost,
    get libraries() {
      return Object.freeze(attached().manifests.flatMap(({ libraries }) => libraries));
    },
    services: Object.freeze({
      provides: Object.freeze([...manifest.services.provides]),
      requires: Object.freeze([...manifest.services.requires]),
    }),
    config: manifest.config && publicSchema(manifest.config),
    activation: manifest.activation,
    reload: manifest.reload,
    isolation: manifest.isolation,
    startLevel: manifest.startLevel,
    singleton: manifest.singleton,
    get extensionPoints() {
      const state = attached();
      state.points ??= Object.freeze(
        state.manifests.flatMap((one) => one.extensionPoints.map((point) => createPoint(point, descriptor))),
      );
      return state.points;
    },
    get extensions() {
      const state = attached();
      state.extensions ??= Object.freeze(
        state.manifests.flatMap((one) => one.extensions.map((entry) => createExtension(entry, one, descriptor))),
      );
      return state.extensions;
    },
    get activated() {
      return link.activated();
    },
    extensionPoint: (id) => byId(descriptor.extensionPoints, id),
    extension: (id) => byId(descriptor.extensions, id),
    activator: () => link.activate(),
    import(path) {
      const { manifests } = attached();
      const holder = manifests.length > 1 ? manifests.find(({ folder }) => moduleInside(folder, path)) : manifest;
      return link.import(path, holder === manifest ? undefined : holder);
    },
    find(path, overrides) {
      const file = locate(path, overrides);
      return file === undefined ? undefined : pathToFileURL(file);
    },
    resource(path, overrides) {
      const file = locate(path, overrides);
      return file === undefined ? undefined : readBytes(file, { maxBytes: 2 ** 30 });
    },
    strings(locale = link.locale) {
      const state = attached();
      const load = (): Strings =>
        loadStrings(state.manifests.concat(state.host ?? []), locale, link.report?.bind(link));
      if (locale !== link.locale) return load();
      state.strings ??= load();
      return state.strings;
    },
    translate: (text, strings) => translate(text, () => strings ?? descriptor.strings()),
  };
  return Object.freeze(descriptor);
}

function byId<T extends Extension | ExtensionPoint>(all: readonly T[], id: string): T | undefined {
  return id ? all.find((one) => one.simpleId === id || one.id === id) : undefined;
}
