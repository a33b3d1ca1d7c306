import { type ActivatorFactory, exportedActivator, noActivator } from "../lifecycle/start-stop/activator.js";
import type { Namespace } from "../loader/types.js";
import type { Manifest } from "../manifest/types.js";
import { optionsOf } from "./declare.js";

/** What starts a bundle, given its activator's module: the activator, the components, or both. */
export function activatorOf(
  module: Namespace,
  manifest: Manifest,
  appContainer?: object,
): ActivatorFactory | Promise<ActivatorFactory> {
  const isInMemory = manifest.activator === undefined;
  const types = isInMemory ? module.components : Object.values(module).filter(optionsOf);
  const factory = exportedActivator(optionsOf(module.default) ? { ...module, default: undefined } : module, manifest);
  if (types !== undefined && !(Array.isArray(types) && types.length === 0)) {
    if (!factory && isInMemory && module.default !== undefined) throw noActivator(manifest);
    return import("./activator.js").then(({ withComponents }) =>
      withComponents([types].flat(), factory, manifest, appContainer),
    );
  }
  if (!factory) throw noActivator(manifest);
  return factory;
}
