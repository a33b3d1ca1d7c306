import { existsSync, lstatSync, readdirSync, statSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { BundleError, displayPath } from "../errors/bundle-error.js";
import type { Cache } from "../files/cache.js";
import { decodeText, decodeXml } from "../files/decode.js";
import { nearest } from "../files/nearest.js";
import { readBytes } from "../files/read.js";
import { parseBundleYaml } from "./bundle-yaml.js";
import { fitsJson, freezeData } from "./data.js";
import { parseEclipse, type TextFile } from "./eclipse.js";
import { decodeHeaders } from "./osgi-headers.js";
import { MAX_SANDBOXED_MANIFEST } from "./sandboxed.js";
import { cacheSchemaIn } from "./schema-check.js";
import type { Manifest } from "./types.js";
import { satisfies } from "./version.js";

const LIMIT = { maxBytes: 4 * 2 ** 20 };

/** Reads the manifest of the bundle in a folder, in whichever format it has. `sandbox` overrules its `isolation`. */
export function readManifest(
  path: string,
  { cache, sandbox }: { readonly cache?: Cache; readonly sandbox?: boolean } = {},
): Manifest {
  const folder = resolve(path);
  if (sandbox) return readSandboxed(folder, cache);
  try {
    // Opening the usual file at once spares a look at the folder, for each of a thousand bundles.
    return readYaml(`${folder}${sep}bundle.yaml`, folder, cache);
  } catch (error) {
    if ((error as BundleError).code !== "FILE_NOT_FOUND") throw error;
  }
  const file = findYaml(folder);
  return file ? readYaml(file, folder, cache) : readEclipse(folder, cache);
}

export function isBundleFolder(folder: string): boolean {
  return findYaml(folder) !== undefined || Object.values(findEclipse(folder)).some(Boolean);
}

/** The host of a fragment, if it lies beside the fragment in a folder named after it, as in Eclipse's `plugins`. */
export function hostBeside({ folder = "", fragmentHost }: Manifest): Manifest | undefined {
  if (!fragmentHost) return undefined;
  for (const name of namesIn(dirname(folder))) {
    if (name !== fragmentHost.name && !name.startsWith(`${fragmentHost.name}_`)) continue;
    try {
      const host = readManifest(join(dirname(folder), name));
      if (host.name === fragmentHost.name && satisfies(fragmentHost, host)) return host;
    } catch {
      // Its mistakes are not the fragment's.
    }
  }
  return undefined;
}

function readYaml(file: string, folder: string, cache: Cache | undefined): Manifest {
  const text = decodeText(readBytes(file, LIMIT), file);
  return cached(cache, file, text, () => parseBundleYaml(text, file, folder, cache));
}

function readSandboxed(folder: string, cache: Cache | undefined): Manifest {
  const file = findYaml(folder);
  if (!file && !isBundleFolder(folder)) throw missing(folder);
  // A pipe would stall the host, and a link could have it quote another file.
  if (!file || !lstatSync(file).isFile()) {
    const details = { location: { file: file ?? folder }, fix: "give it one, as a plain file" };
    throw new BundleError("MANIFEST_MISSING", "a sandboxed bundle needs a bundle.yaml", details);
  }
  const text = decodeText(readBytes(file, { maxBytes: MAX_SANDBOXED_MANIFEST }), file);
  return cached(cache, `${file} in the sandbox`, text, () => parseBundleYaml(text, file, folder, cache, true));
}

function readEclipse(folder: string, cache: Cache | undefined): Manifest {
  const load = (file: string | undefined, decode: (bytes: Buffer, file: string) => string): TextFile | undefined =>
    file === undefined ? undefined : { file, text: decode(readBytes(file, LIMIT), file) };
  const files = findEclipse(folder);
  const headers = load(files.headers, decodeHeaders);
  const xml = load(files.xml, decodeXml);
  if (!headers && !xml) throw missing(folder);
  return cached(cache, folder, JSON.stringify([headers, xml]), () => parseEclipse(folder, headers, xml));
}

function cached(cache: Cache | undefined, file: string, content: string, parse: () => Manifest): Manifest {
  const kind = `manifest ${file}`;
  const json = cache?.get(kind, content);
  if (cache && json !== undefined) {
    const manifest: Manifest = freezeData(JSON.parse(json));
    if (manifest.config) cacheSchemaIn(cache, manifest.config);
    for (const { schema } of manifest.extensionPoints) if (schema) cacheSchemaIn(cache, schema);
    return manifest;
  }
  const manifest = parse();
  if (fitsJson(manifest)) cache?.set(kind, content, JSON.stringify(manifest));
  return freezeData(manifest);
}

function findYaml(folder: string): string | undefined {
  const usual = `${folder}${sep}bundle.yaml`;
  return existsSync(usual) ? usual : findIn(folder, /^bundle\.ya?ml$/i);
}

function findEclipse(folder: string): { headers?: string; xml?: string } {
  const metaInf = findIn(folder, /^meta-inf$/i);
  return {
    headers: metaInf && findIn(metaInf, /^manifest\.mf$/i),
    xml: findIn(folder, /^plugin\.xml$/i) ?? findIn(folder, /^fragment\.xml$/i),
  };
}

function findIn(folder: string, pattern: RegExp): string | undefined {
  const name = namesIn(folder).find((entry) => pattern.test(entry));
  return name && join(folder, name);
}

function namesIn(folder: string): string[] {
  try {
    return readdirSync(folder).sort();
  } catch {
    return [];
  }
}

function missing(folder: string): BundleError {
  const location = { file: folder };
  if (!existsSync(folder)) {
    return new BundleError("MANIFEST_MISSING", "there is no such folder", { location, fix: "check the path" });
  }
  if (!statSync(folder).isDirectory()) {
    const fix = "give the folder that holds the bundle's manifest";
    return new BundleError("MANIFEST_MISSING", "this is a file, not a bundle's folder", { location, fix });
  }
  const names = namesIn(folder);
  const inner = names.find((name) => isBundleFolder(join(folder, name)));
  const meant = nearest("bundle.yaml", names);
  let fix = "add a bundle.yaml with a name and a version";
  if (inner) fix = `give one of the bundles in it, such as ${displayPath(join(folder, inner))}`;
  else if (meant) fix = `rename ${meant} to bundle.yaml`;
  return new BundleError("MANIFEST_MISSING", "this is not a bundle", {
    location,
    reason: "it has no bundle.yaml, plugin.xml, fragment.xml or META-INF/MANIFEST.MF",
    fix,
  });
}
