import { readBytes } from "../files/read.js";
import { decodeHeaders } from "../manifest/osgi-headers.js";
import { MAX_BYTES } from "./archive.js";
import { MANIFEST, topOf } from "./unpack.js";
import { listZip } from "./zip.js";

/** A library may well have more files than a bundle is allowed. */
const MAX_LISTED = 500_000;
const MAX_HEADERS = 4 * 2 ** 20;

/**
 * Why a zip or a jar is plainly no bundle, in words that complete "it …". One that cannot be read may be a bundle that
 * was damaged on its way, so it gets no reason here, and an error when it is opened.
 */
export function whyPlain(file: string): string | undefined {
  try {
    const entries = listZip(readBytes(file, { maxBytes: MAX_BYTES }), MAX_LISTED).map((entry) => ({
      ...entry,
      path: entry.path.replaceAll("\\", "/").replace(/^(\.\/)+/, ""),
    }));
    const top = topOf(entries.filter(({ path }) => path));
    if (top === undefined)
      return "has no bundle.yaml, plugin.xml or META-INF/MANIFEST.MF at its top, or in its only folder";
    const [only, ...others] = entries.filter(
      ({ path }) => path.startsWith(top) && MANIFEST.test(path.slice(top.length)),
    );
    if (!only || others.length > 0 || !/\.mf$/i.test(only.path) || only.size > MAX_HEADERS) return undefined;
    const isNamed = /^Bundle-SymbolicName\b/im.test(decodeHeaders(only.read(), file));
    return isNamed ? undefined : "is a plain Java library: its MANIFEST.MF has no Bundle-SymbolicName";
  } catch {
    return undefined;
  }
}
