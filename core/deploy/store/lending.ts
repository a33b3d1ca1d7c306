import { join } from "node:path";
import { listingOf, type TarEntry } from "../tar.js";
import { keyOf, type Store } from "./store.js";
import { holdsTree } from "./trees.js";

// Node loads a package once for each real path, and keeps it for ever. So an archive is unpacked whole, and a later version
// with the same packages in its node_modules gets a link to those, which are loaded already.

const CODE = /\.([cm]?[jt]s|json)$|\/[^./]+$/;
/** Two or more steps upwards, as in "../../x" or in "..", "..", "x"; and the name that follows. */
const CLIMB =
  /["'`}](?:\.?\/)?((?:\.\.(?:[/\\]{1,2}|["'`]\s{0,40},\s{0,40}["'`])){1,64}\.\.)(?:(?:[/\\]{1,2}|["'`]\s{0,40},\s{0,40}["'`])([^/\\"'`$\s]*))?/g;

/** By what the packages are, the tree that has them, and where. */
const lenders = new WeakMap<Store, Map<string, { readonly key: string; readonly path: string }>>();

/** The packages that a bundle carries. Two bundles do not share the state of theirs just because those are alike. */
export class OwnPackages {
  readonly #store: Store;
  readonly #carried: readonly TarEntry[];
  readonly #identity: string | undefined;

  /** `owner` is the bundle's name, and `above` the `node_modules` folders that its packages can see. */
  constructor(store: Store, entries: readonly TarEntry[], top: string, owner: () => string, above: readonly string[]) {
    const prefix = `${top}node_modules/`;
    const isCarried = ({ path }: TarEntry): boolean => path.startsWith(prefix);
    const carried = entries.filter(isCarried).map(({ path, target, ...entry }) => ({
      ...entry,
      path: path.slice(prefix.length),
      target: target.startsWith(prefix) ? target.slice(prefix.length) : target && "..",
    }));
    const names = new Set(entries.map(({ path }) => stemOf(path.slice(top.length).split("/")[0] as string)));
    names.delete("node_modules");
    const isApart = carried.length > 0 && !carried.some((entry) => reachesOut(entry, names));
    this.#store = store;
    this.#carried = carried;
    this.#identity = isApart ? keyOf(owner(), above, listingOf(carried)) : undefined;
  }

  /** The folder of the store that has these packages already, and their `node_modules` in it. */
  async borrow(): Promise<{ folder: string; packages: string } | undefined> {
    const lender = lenders.get(this.#store)?.get(this.#identity ?? "");
    if (!lender) return undefined;
    const isIntact = (folder: string): boolean => holdsTree(join(folder, lender.path), this.#carried);
    const folder = await this.#store.folder(lender.key, () => Promise.reject(), isIntact).catch(() => undefined);
    return folder === undefined ? undefined : { folder, packages: join(folder, lender.path) };
  }

  /** The folder of that name has them, at `path`. */
  lend(key: string, path: string): void {
    const known = [...(lenders.get(this.#store) ?? [])].filter(([, lender]) => this.#store.has(lender.key));
    if (this.#identity) lenders.set(this.#store, new Map(known).set(this.#identity, { key, path }));
  }
}

/** Whether it names the bundle's folder, or one of these names in it. Such a package belongs to one version of the bundle. */
function reachesOut({ path, type, target, content }: TarEntry, names: ReadonlySet<string>): boolean {
  if (type === "symlink") return target === "..";
  if (!CODE.test(path) || !content.includes("..")) return false;
  const depth = path.split("/").length;
  for (const [, steps = "", name] of content.toString("latin1").matchAll(CLIMB)) {
    // A step is counted from the file's folder, or from the file itself.
    const count = steps.split("..").length - 1;
    if ((count === depth || count === depth + 1) && (!name || names.has(stemOf(name)))) return true;
  }
  return false;
}

function stemOf(name: string): string {
  return name.replace(/(?<=.)\.[^.]*$/, "");
}
