import NodeModule from "node:module";
import { dirname, isAbsolute, resolve } from "node:path";
import { liesIn, liesInPackages } from "../../files/containment.js";

/** A revision whose files a package may ask for. */
export interface Requirable {
  readonly files: { readonly folder: string; readonly realFolder: string };
  /** Gives nothing unless `parent` is a file of a package, and the path is one of its modules. */
  requireForPackage(path: string, parent: string): { readonly exports: unknown } | undefined;
}

type Load = (request: string, parent: { readonly filename?: string } | null | undefined, isMain: boolean) => unknown;

const internals = NodeModule as unknown as { _load: Load };
/** Oldest first, each with those of its folders that lie in `node_modules`. A host that is dropped without a stop must not be kept in memory by this. */
const revisions = new Map<WeakRef<Requirable>, readonly string[]>();
const references = new WeakMap<Requirable, WeakRef<Requirable>>();
let patch: { readonly original: Load; readonly load: Load } | undefined;

/**
 * A package such as TypeORM may `require` a bundle's file by its path. Node would load a second copy of it, keep that
 * for ever, and fail on TypeScript. So while a revision that has imported a package is alive, such a request gets the
 * revision's own module. Requests from the app's own files, and for anything else, go to Node untouched.
 */
export function servePackages(revision: Requirable): void {
  const reference = references.get(revision) ?? new WeakRef(revision);
  references.set(revision, reference);
  const { folder, realFolder } = revision.files;
  revisions.set(
    reference,
    [folder, realFolder].filter((one) => liesInPackages(one)),
  );
  if (patch) return;
  const original = internals._load;
  const load: Load = function (this: unknown, ...args) {
    const served = serve(args[0], args[1]?.filename);
    return served ? served.exports : original.apply(this, args);
  };
  patch = { original, load };
  internals._load = load;
}

export function stopServingPackages(revision: Requirable): void {
  revisions.delete(references.get(revision) as WeakRef<Requirable>);
  // If somebody has wrapped ours since, it has to stay.
  if (revisions.size > 0 || internals._load !== patch?.load) return;
  internals._load = patch.original;
  patch = undefined;
}

function serve(request: string, parent: string | undefined): ReturnType<Requirable["requireForPackage"]> {
  if (typeof request !== "string" || !parent || !(isAbsolute(request) || request.startsWith(".."))) return undefined;
  const path = resolve(dirname(parent), request);
  // Nearly all such requests are for a package's own files, and concern only a bundle that is installed there.
  const isInstalled = liesInPackages(path);
  // The newest revision is the one that is loading, or has replaced the others.
  for (const reference of [...revisions.keys()].reverse()) {
    if (isInstalled && !revisions.get(reference)?.some((folder) => liesIn(path, folder))) continue;
    const revision = reference.deref();
    if (!revision) revisions.delete(reference);
    const served = revision?.requireForPackage(path, parent);
    if (served) return served;
  }
  return undefined;
}
