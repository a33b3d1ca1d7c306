import { activatorOf as fromModule } from "../components/activator-of.js";
import type { ActivatorFactory } from "../lifecycle/start-stop/activator.js";
import type { Namespace } from "../loader/types.js";
import type { Manifest } from "../manifest/types.js";
import type { HostOptions } from "./types.js";

/** What starts a bundle, given its activator's module. */
export function activatorOf(
  module: Namespace,
  manifest: Manifest,
  options: HostOptions,
): ActivatorFactory | Promise<ActivatorFactory> {
  return fromModule(module, manifest, options.container);
}
