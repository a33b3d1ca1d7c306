import { lstatSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll } from "vitest";
import { startRegistry } from "./npm-registry.js";

/** A registry for the tests of one file. It is there once `publish` is called. */
export function useRegistry(publish) {
  let registry;
  beforeAll(async () => {
    registry = await startRegistry();
    await publish(registry);
  });
  afterAll(() => registry?.close());
}

/** Calls the service of a bundle from `publishBundle`. */
export const ask = (host, name) => host.services.use(name, (service) => service());

/** The names of the immutable folders in a data folder's store. */
export function storeFolders(data) {
  return readdirSync(join(data, "store/node_modules")).filter((name) => /^[\da-f]{32}$/.test(name));
}

/** The paths of the files of that name in a data folder's store. It follows no link. */
export function filesInStore(data, name, folder = join(data, "store")) {
  return readdirSync(folder).flatMap((entry) => {
    const path = join(folder, entry);
    return lstatSync(path).isDirectory() ? filesInStore(data, name, path) : entry === name ? [path] : [];
  });
}
