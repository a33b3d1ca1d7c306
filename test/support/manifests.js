import { BundleError, createHost } from "bundlehost";
import fc from "fast-check";
import { onTestFinished } from "vitest";
import { tempFolder } from "./index.js";

/** A host that is never started, and keeps no cache. */
export function idleHost(options) {
  const host = createHost({ cache: false, ...options });
  onTestFinished(() => host.stop());
  return host;
}

/** The descriptor of a folder with these files. */
export async function descriptorOf(files, options) {
  return (await idleHost(options).install(tempFolder(files))).descriptor;
}

/** The error that `action` throws or rejects with. */
export async function errorOf(action) {
  try {
    await action();
  } catch (error) {
    return error;
  }
  throw new Error("it did not fail");
}

/** Passes if `action` succeeds, or fails with one of these codes at a file. */
export async function resultOrCode(codes, action) {
  try {
    await action();
  } catch (error) {
    if (!(error instanceof BundleError && codes.test(error.code) && error.location?.file)) throw error;
  }
}

/** The sample, with a few parts of it cut out or replaced by one of `pieces`. */
export function mutations(sample, pieces) {
  const edit = fc.tuple(fc.nat(sample.length), fc.nat(8), fc.constantFrom("", "\n", " ", "é", "\0", ...pieces));
  return fc
    .array(edit, { minLength: 1, maxLength: 4 })
    .map((edits) => edits.reduce((text, [at, cut, piece]) => text.slice(0, at) + piece + text.slice(at + cut), sample));
}

export const utf16 = (text) => Buffer.from(text, "utf16le");
