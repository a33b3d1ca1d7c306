import { BundleError } from "../../errors/bundle-error.js";
import type { Namespace } from "../../loader/types.js";
import { manifestLocation } from "../../manifest/location.js";
import type { Config, Manifest } from "../../manifest/types.js";
import type { Filter } from "../../services/filter.js";
import type { Activator, BundleContext } from "../types.js";

/**
 * A convenient base for activators. `C` is the type of `context.config`.
 *
 * @example
 * export default class extends BaseActivator {
 *   start(context: BundleContext): void {
 *     context.services.register("clock", { now: () => Date.now() });
 *   }
 * }
 */
export abstract class BaseActivator<C = Config> implements Activator<C> {
  abstract start(context: BundleContext<C>): unknown;

  /** What was acquired through the context is released afterwards, whatever happens here. */
  stop(_context: BundleContext<C>): unknown {
    return undefined;
  }

  handleException(_error: unknown): boolean | Promise<boolean> {
    return false;
  }
}

/** A component that has no instance. Without `awaits` or `failure` it is about to get one. */
export interface IdleComponent {
  readonly name: string;
  readonly provides: readonly string[];
  readonly awaits?: string;
  readonly filter?: Filter;
  readonly failure?: BundleError;
}

/** The key of the method by which an activator that runs components tells of the idle ones. */
export const IDLE_COMPONENTS: unique symbol = Symbol("idle components");

export function idleComponents(activator: Activator | undefined): readonly IdleComponent[] {
  return (activator as { [IDLE_COMPONENTS]?(): IdleComponent[] } | undefined)?.[IDLE_COMPONENTS]?.() ?? [];
}

/** Gives the activator for one start. */
export type ActivatorFactory = () => Activator;

/** The activator that a module exports: by default, as a class or an object, or as `start` and `stop` by name. */
export function exportedActivator(module: Namespace, manifest: Manifest): ActivatorFactory | undefined {
  const exported = module.default;
  if (isActivator(exported)) return () => exported;
  if (isClass(exported)) {
    return () => {
      const activator = new exported();
      if (isActivator(activator)) return activator;
      throw noActivator(manifest);
    };
  }
  return isActivator(module) ? () => module : undefined;
}

export function noActivator(manifest: Manifest): BundleError {
  const { name, version, activator } = manifest;
  return new BundleError("ACTIVATOR_INVALID", `${name} ${version} has no usable activator`, {
    bundle: name,
    location: manifestLocation(manifest),
    reason: `${activator ?? "its definition"} gives no class or object with a start method, and no component`,
    fix: activator ? "write: export default { start(context) { … } }" : "write: activator: { start(context) { … } }",
  });
}

function isActivator(value: unknown): value is Activator {
  return typeof (value as Partial<Activator> | null | undefined)?.start === "function";
}

function isClass(value: unknown): value is new () => unknown {
  if (typeof value !== "function") return false;
  return isActivator(value.prototype) || Function.prototype.toString.call(value).startsWith("class");
}
