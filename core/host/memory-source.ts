import { BundleError } from "../errors/bundle-error.js";
import type { BundleDefinition } from "../lifecycle/types.js";
import type { Code, Namespace, SharedModule, Source } from "../loader/types.js";
import { defineManifest } from "../manifest/define.js";
import type { Manifest } from "../manifest/types.js";

/** The bundle that stands for a shared module, so that ranges are checked against it and tools list it. */
export function sharedSource({ name, version = "0.0.0" }: SharedModule): Source {
  const definition = { name: "shared", version, startLevel: 0 };
  return new MemorySource(definition, Object.freeze({ ...defineManifest(definition), name, shared: true }));
}

/** A bundle defined in memory. The app's own loader has evaluated it, so it is its own code in every revision. */
export class MemorySource implements Source, Code {
  readonly manifest: Manifest;
  readonly #main: Namespace | undefined;
  readonly #exports: Namespace | undefined;

  constructor(definition: BundleDefinition, manifest: Manifest = defineManifest(definition)) {
    this.manifest = manifest;
    const { activator, components, exports } = definition;
    this.#main = activator === undefined && components === undefined ? undefined : { default: activator, components };
    this.#exports = exports as Namespace | undefined;
  }

  link(): Code {
    return this;
  }

  main(): Namespace | undefined {
    return this.#main;
  }

  exports(): Namespace | undefined {
    return this.#exports;
  }

  async import(path: string): Promise<Namespace> {
    const { name } = this.manifest;
    throw new BundleError("BUNDLE_HAS_NO_FILES", `${name} is defined in memory, and has no module ${path}`, {
      bundle: name,
      fix: "install it from a folder",
    });
  }

  compile(): void {}

  open(): void {}

  close(): void {}

  dispose(): void {}

  unref(): void {}
}
