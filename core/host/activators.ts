import { type ActivatorFactory, exportedActivator, noActivator } from "../lifecycle/activator.js";
import type { Namespace } from "../loader/types.js";
import type { Manifest } from "../manifest/types.js";
import type { HostOptions } from "./types.js";

/** What starts a bundle, given its activator's module. */
export function activatorOf(
  module: Namespace,
  manifest: Manifest,
  _options: HostOptions,
): ActivatorFactory | Promise<ActivatorFactory> {
  const factory = exportedActivator(module, manifest);
  if (!factory) throw noActivator(manifest);
  return factory;
}
