import type { Compiled, Imported } from "../compiler/types.js";
import type { Namespace } from "../types.js";

/** What resolving exports needs to know of a module. */
export interface Exporting<M extends Exporting<M>> {
  readonly compiled: Compiled;
  readonly isTypeScript: boolean;
  /** By name, as in `compiled.exports`. */
  readonly ownExports: ReadonlyMap<string, number | Imported>;
  /** The ES module behind a request; or the namespace of any other kind, or `"unknown"` until that has been loaded. */
  requested(request: number): M | Namespace | "unknown" | undefined;
  isModule(value: M | Namespace): value is M;
}

/** Where an exported name leads, through any number of re-exports. */
export type Binding<M> =
  | { readonly module: M; readonly variable: number }
  | { readonly module: M; readonly variable?: undefined }
  | {
      readonly module?: undefined;
      readonly namespace: Namespace;
      readonly name: string | undefined;
      readonly via: M;
      readonly request: number;
    };

/** `undefined` if there is no such export. */
export type Resolution<M> = Binding<M> | "ambiguous" | "unknown" | undefined;

type Seen<M> = Map<M, Set<string>>;

/** What a module's import, or its re-export, means. */
export function resolveImport<M extends Exporting<M>>(
  via: M,
  { request, name }: Imported,
  seen?: Seen<M>,
): Resolution<M> {
  const from = via.requested(request);
  if (from === undefined || from === "unknown") return from;
  if (via.isModule(from)) return name === undefined ? { module: from } : resolveExport(from, name, seen);
  return name === undefined || name in from ? { namespace: from, name, via, request } : undefined;
}

export function resolveExport<M extends Exporting<M>>(module: M, name: string, known?: Seen<M>): Resolution<M> {
  const own = module.ownExports.get(name);
  if (typeof own === "number") return { module, variable: own };
  const seen: Seen<M> = known ?? new Map();
  const stars = own ? undefined : starsOf(module.compiled);
  if (stars?.length === 0 || seen.get(module)?.has(name)) return undefined;
  seen.set(module, (seen.get(module) ?? new Set<string>()).add(name));
  if (own) return resolveImport(module, own, seen);
  if (name === "default") return undefined;

  let found: Binding<M> | undefined;
  for (const request of stars ?? []) {
    const resolution = resolveImport(module, { request, name }, seen);
    if (resolution === "ambiguous") return resolution;
    // It may yet turn out to have the name, and then comes first.
    if (resolution === "unknown" && !found) return resolution;
    if (resolution === "unknown") continue;
    // tsc's output gives the first, and the names that CommonJS exports are too loosely defined to clash.
    if (resolution && found && resolution.module && found.module && !module.isTypeScript && !isSame(found, resolution))
      return "ambiguous";
    else found ??= resolution;
  }
  return found;
}

/** The names that the module may export, in order; and whether modules that are not loaded yet can add to them. */
export function exportedNames<M extends Exporting<M>>(root: M): { names: string[]; isComplete: boolean } {
  if (starsOf(root.compiled).length === 0) return { names: [...root.ownExports.keys()].sort(), isComplete: true };
  const names = new Set(root.ownExports.keys());
  const modules = new Set([root]);
  let isComplete = true;
  for (const module of modules) {
    for (const request of starsOf(module.compiled)) {
      const from = module.requested(request);
      if (from === "unknown") isComplete = false;
      if (from === undefined || from === "unknown") continue;
      const isModule = module.isModule(from);
      if (isModule) modules.add(from);
      for (const name of isModule ? from.ownExports.keys() : Object.keys(from)) if (name !== "default") names.add(name);
    }
  }
  return { names: [...names].sort(), isComplete };
}

function starsOf({ requests }: Compiled): number[] {
  const stars: number[] = [];
  for (let index = 0; index < requests.length; index++) if (requests[index]?.isStar) stars.push(index);
  return stars;
}

function isSame<M>(a: { module?: M | undefined; variable?: number | undefined }, b: typeof a): boolean {
  return a.module === b.module && a.variable === b.variable;
}
