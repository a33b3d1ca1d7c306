import { BundleError, type Location } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import { childOf, copyData, type Data, freezeData } from "./data.js";
import { moduleInside } from "./resources.js";
import type { ExtensionDeclaration, JsonSchema, Manifest, PointDeclaration } from "./types.js";

/** A place where other bundles can contribute. */
export interface ExtensionPoint {
  /** In full, such as `acme.palette.commands`. */
  readonly id: string;
  readonly simpleId: string;
  /** The name of the bundle that declares it. */
  readonly bundle: string;
  /** Translated, and empty if there is none. */
  readonly label: string;
  readonly description: string;
  /** What each contribution must fit. */
  readonly schema: JsonSchema | undefined;
  readonly location: Location | undefined;
}

/** One contribution to a point. Reading it runs none of its bundle's code. */
export interface Extension<T = Readonly<Record<string, unknown>>> {
  readonly point: string;
  /** The `id` of the contribution after the bundle's name, and as written. */
  readonly id: string | undefined;
  readonly simpleId: string | undefined;
  /** The name of the bundle that contributes it; for a fragment's, that of its host. */
  readonly bundle: string;
  readonly label: string;
  /** The contribution, translated. From `plugin.xml` it is `{ elements: ExtensionElement[] }`. */
  readonly data: T;
  readonly location: Location | undefined;
  /**
   * Activates the bundle and gives the export that `reference` names, as `./file.ts#name`, or as `./file.ts` for the
   * default one. A class is instantiated, each time. The default is `data.module`, or in `plugin.xml` the first `class`.
   *
   * @example
   * const run = await extension.create<() => void>();
   */
  create<R = unknown>(reference?: string): Promise<R>;
}

/** An element inside an `<extension>` of `plugin.xml`. */
export interface ExtensionElement {
  readonly name: string;
  readonly attributes: Readonly<Record<string, string>>;
  readonly text: string;
  readonly children: readonly ExtensionElement[];
}

/** What extensions need of their bundle's descriptor. */
interface Owner {
  readonly name: string;
  translate(text: string): string;
  activator(): Promise<unknown>;
  import(path: string): Promise<Readonly<Data>>;
}

/** Tells `./view.js` from `org.acme.View`. */
export function isModulePath(reference: string): boolean {
  return /[/\\]|\.([cm]?[jt]s|[jt]sx)(#|$)/.test(reference);
}

export function createPoint(declaration: PointDeclaration, owner: Owner): ExtensionPoint {
  const { id, simpleId, label = "", description = "", schema, location } = declaration;
  return Object.freeze({
    id,
    simpleId,
    bundle: owner.name,
    get label() {
      return owner.translate(label);
    },
    get description() {
      return owner.translate(description);
    },
    schema,
    location,
  });
}

/** `manifest` holds the declaration: it is the owner's, or a fragment's. Texts are translated when first read. */
export function createExtension(declaration: ExtensionDeclaration, manifest: Manifest, owner: Owner): Extension {
  const { point, id, simpleId, label = "", data, location } = declaration;
  let translated: Readonly<Data> | undefined;
  return Object.freeze({
    point,
    id,
    simpleId,
    bundle: owner.name,
    get label() {
      return owner.translate(label);
    },
    get data() {
      translated ??= freezeData(
        copyData(data, (value) => (typeof value === "string" ? owner.translate(value) : value)),
      );
      return translated;
    },
    location,
    async create<R>(reference?: string): Promise<R> {
      const found = await load(reference ?? data.module ?? firstClass(data.elements), declaration, manifest, owner);
      return (isClass(found) ? new found() : found) as R;
    },
  });
}

async function load(
  reference: unknown,
  declaration: ExtensionDeclaration,
  manifest: Manifest,
  owner: Owner,
): Promise<unknown> {
  const details = { bundle: owner.name, location: declaration.location };
  const summary = `the extension of ${declaration.point} by ${owner.name} cannot be created`;
  if (reference === undefined || reference === null || reference === "") {
    const fix = "add a key such as module: ./command.ts#run";
    throw new BundleError("EXTENSION_NO_EXPORT", summary, { ...details, reason: "it names no module", fix });
  }
  if (typeof reference !== "string") {
    // A bundle defined in memory has no modules, and gives the thing itself.
    await owner.activator();
    return reference;
  }
  if (manifest.scheme && !isModulePath(reference.split(":", 1)[0] as string)) {
    const reason = `${reference} is a Java class, and only JavaScript can run here`;
    throw new BundleError("EXTENSION_JAVA_CLASS", summary, {
      ...details,
      reason,
      fix: "name a module, such as ./view.js",
    });
  }
  const [path = "", name = "default"] = reference.split("#");
  // A fragment means its own file, even where the host or another fragment has one of that name.
  const module = await owner.import((manifest.fragmentHost && moduleInside(manifest.folder, path)) || path);
  if (module[name] !== undefined) return module[name];
  const meant = nearest(name, Object.keys(module));
  throw new BundleError("EXTENSION_NO_EXPORT", summary, {
    ...details,
    reason: `${path} has no export named ${name}`,
    fix: meant ? `did you mean ${path}#${meant}?` : `export it, or name another as ${path}#name`,
  });
}

function firstClass(elements: unknown): unknown {
  for (const element of Array.isArray(elements) ? elements : []) {
    const found = childOf(childOf(element, "attributes"), "class") ?? firstClass(childOf(element, "children"));
    if (found !== undefined) return found;
  }
  return undefined;
}

function isClass(value: unknown): value is new () => unknown {
  return typeof value === "function" && Object.getOwnPropertyDescriptor(value, "prototype")?.writable === false;
}
