import type { KeyObject } from "node:crypto";
import { basename, dirname, join } from "node:path";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import { decodeText } from "../files/decode.js";
import { parseYaml } from "../files/yaml.js";
import { childOf } from "../manifest/data.js";
import { readArchive, refusal } from "./archive.js";
import { isScratch } from "./names.js";
import { packageFoldersAbove } from "./paths.js";
import { checkSignature } from "./signatures.js";
import { OwnPackages } from "./store/lending.js";
import type { Store } from "./store/store.js";
import { linkTo, storeTree, underPackages } from "./store/trees.js";
import { type TarEntry, TarError } from "./tar.js";

/** What an archive holds, and the path of the bundle in it: nothing, or a folder's name and a slash. */
export interface Contents {
  readonly entries: readonly TarEntry[];
  readonly top: string;
}

export interface Unpacked {
  /** The bundle's. */
  readonly folder: string;
  /** The folders of the store that it takes. */
  readonly uses: readonly string[];
}

export const MANIFEST = /^(bundle\.ya?ml|plugin\.xml|fragment\.xml|meta-inf\/manifest\.mf)$/i;

/**
 * Puts an archive into the store. Its bundle finds the same npm packages as a folder at `location` would. One that is
 * only looked at is checked whole, but its Java classes are not written: they are most of a jar, and no report reads them.
 */
export async function unpackArchive(
  store: Store,
  file: string,
  location: string,
  { trusted, isOnlyLookedAt }: { readonly trusted?: readonly KeyObject[]; readonly isOnlyLookedAt: boolean },
): Promise<Unpacked> {
  const entries = readArchive(file);
  const top = topOf(entries);
  if (top === undefined)
    throw refusal(
      file,
      new TarError(
        "invalid",
        "it has no bundle.yaml, plugin.xml or META-INF/MANIFEST.MF at its top, or in its only folder",
      ),
    );
  if (trusted) checkSignature(entries, top, trusted, "the archive", { file: location });
  const packages = [...new Set([location, file].flatMap((path) => packageFoldersAbove(dirname(path))))];
  const contents = { entries: isOnlyLookedAt ? withoutClasses(entries) : entries, top };
  try {
    // Named after the archive, so that paths in errors and stack traces say where a file came from.
    return await unpack(store, contents, basename(location).replace(/^(_|node_modules)$/, "$&.tgz"), packages);
  } catch (error) {
    if (error instanceof BundleError) throw error;
    throw refusal(file, new TarError("invalid", `it cannot be unpacked (${messageOf(error)})`));
  }
}

/** The folders of Java's packages go too. One that holds another file is made for that. */
function withoutClasses(entries: readonly TarEntry[]): readonly TarEntry[] {
  const others = entries.filter(({ path }) => !path.endsWith(".class"));
  return others.length === entries.length ? entries : others.filter(({ type }) => type !== "folder");
}

/** Where an earlier version of the bundle has brought the same packages, its `node_modules` is a link to those. */
export async function unpack(
  store: Store,
  contents: Contents,
  name: string,
  packages: readonly string[],
): Promise<Unpacked> {
  const { top } = contents;
  const own = new OwnPackages(store, contents.entries, top, () => nameIn(contents), packages);
  const lent = await own.borrow();
  const place = `${top}node_modules`;
  const others = contents.entries.filter(({ path }) => !`${path}/`.startsWith(`${place}/`));
  const entries = lent ? [...others, linkTo(store, place, lent.packages)] : contents.entries;
  const { tree, path } = underPackages(store, packages, name, entries);
  const folder = await storeTree(store, tree);
  if (!lent) own.lend(basename(folder), join(path, place));
  return { folder: join(folder, path, top), uses: lent ? [lent.folder, folder] : [folder] };
}

/** `bundlehost pack`, `npm pack` and most uses of tar put one folder at the top. Gives nothing if there is no bundle. */
export function topOf(entries: readonly Pick<TarEntry, "path">[]): string | undefined {
  const names = new Set(entries.map(({ path }) => path.split("/")[0] as string).filter((name) => !isScratch(name)));
  return ["", ...(names.size === 1 ? [`${[...names][0]}/`] : [])].find((top) => manifestIn(entries, top));
}

function manifestIn<Entry extends Pick<TarEntry, "path">>(entries: readonly Entry[], top: string): Entry | undefined {
  return entries.find(({ path }) => path.startsWith(top) && MANIFEST.test(path.slice(top.length)));
}

function nameIn(contents: Contents): string {
  const { content, path } = manifestIn(contents.entries, contents.top) as TarEntry;
  try {
    return String(childOf(parseYaml(decodeText(content, path), path).value, "name") ?? contents.top);
  } catch {
    return contents.top;
  }
}
