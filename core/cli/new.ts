import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { entriesOf, findInNodeModules, realPathOf, statOf } from "../deploy/paths.js";
import { findShared } from "../deploy/shared.js";
import { BundleError, displayPath, messageOf } from "../errors/bundle-error.js";
import { liesIn } from "../files/containment.js";
import { baseOf, fullPath } from "../files/working-folder.js";
import type { Command } from "../host/command.js";
import type { SharedModule } from "../loader/types.js";
import { readHostManifest } from "../manifest/host-manifest.js";
import { isBundleName } from "../manifest/keys.js";
import { packagePath } from "./hosting.js";
import { printable } from "./output.js";
import { scaffold, TEST_FILE } from "./scaffold.js";

export const newCommand: Command = {
  description: "Write a working bundle, with a test",
  arguments: { "<folder>": "where to write it, such as plugins/greeter" },
  options: { "--name <name>": "the bundle's name (default: the folder's)" },
  run({ args: [path = "."], options, json, stdout }): number {
    const folder = fullPath(path);
    const name = String(options.name ?? basename(folder).trim().replace(/\s+/g, "-"));
    check(folder, name);
    const installed = findInNodeModules(folder, "bundlehost");
    const files = scaffold(name, folder, installed ?? packagePath(""), sharedAround(folder));
    write(folder, files);

    const canImport = installed !== undefined || realPathOf(folder).startsWith(packagePath(""));
    const result = { name, folder, files: Object.keys(files) };
    stdout.write(`${json ? JSON.stringify(result, undefined, 2) : printable(advice(name, folder, canImport))}\n`);
    return 0;
  },
};

function check(folder: string, name: string): void {
  const isEmpty = statOf(folder)?.isDirectory() && entriesOf(folder).every((entry) => entry.name.startsWith("."));
  if (existsSync(folder) && !isEmpty) {
    throw new BundleError("NEW_FOLDER_TAKEN", `${displayPath(folder)} exists, and is not an empty folder`, {
      fix: "name a new folder; nothing was written",
    });
  }
  if (!isBundleName(name) || /^bundlehost(\.|$)/.test(name)) {
    throw new BundleError("NEW_NAME_INVALID", `${JSON.stringify(name)} cannot be the bundle's name`, {
      reason: "a name has letters, digits, dots, hyphens and underscores; bundlehost.* is for the shipped bundles",
      fix: "give one with --name, such as: --name acme.greeter",
    });
  }
}

/** What the host manifests share that lie above the folder, as far up as the working directory or the nearest package. */
function sharedAround(folder: string): SharedModule[] {
  for (let above = dirname(folder); ; above = dirname(above)) {
    const manifests = entriesOf(above).filter(({ name }) => /\.ya?ml$/i.test(name));
    const modules = manifests.flatMap(({ name }) => sharedBy(join(above, name)));
    const isTop =
      !liesIn(above, baseOf(folder)) && (above === baseOf(folder) || existsSync(join(above, "package.json")));
    if (modules.length > 0 || isTop || dirname(above) === above)
      return [...new Map(modules.map((one) => [one.name, one])).values()];
  }
}

function sharedBy(file: string): SharedModule[] {
  try {
    // The variables that the host will have are not set here.
    const { shared } = readHostManifest(file, new Proxy({}, { get: (_, name: string) => process.env[name] ?? "" }));
    return [...findShared(new Map(Object.entries(shared))).values()];
  } catch {
    // Most YAML files are no host manifests, and `status` tells what is wrong with one that is.
    return [];
  }
}

function write(folder: string, files: Readonly<Record<string, string>>): void {
  try {
    mkdirSync(folder, { recursive: true });
    for (const [file, text] of Object.entries(files)) writeFileSync(join(folder, file), text, { flag: "wx" });
  } catch (cause) {
    throw new BundleError("NEW_UNWRITABLE", `${displayPath(folder)} cannot be written`, {
      reason: messageOf(cause),
      fix: "name a folder that you can write to",
      cause,
    });
  }
}

function advice(name: string, folder: string, canImport: boolean): string {
  // In a folder of plugins, the bundles beside it may be ones that it comes to require.
  const source = basename(dirname(folder)) === "plugins" ? dirname(folder) : folder;
  return [
    `wrote the bundle ${name} to ${displayPath(folder)}`,
    "",
    `  run it:   npx bundlehost run ${forShell(source)}`,
    `  edit it:  ${displayPath(join(folder, "activator.ts"))} (each save goes live)`,
    `  test it:  node --test ${forShell(join(folder, TEST_FILE))}`,
    ...(canImport ? [] : ["", "Its test needs the package bundlehost in a node_modules folder above it."]),
  ].join("\n");
}

function forShell(path: string): string {
  const shown = displayPath(path);
  return /^[\p{L}\p{N}_@:./\\-]+$/u.test(shown) ? shown : `"${shown}"`;
}
