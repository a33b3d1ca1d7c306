import { dirname, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { inspect } from "node:util";
import { BundleError } from "../errors/bundle-error.js";
import { ownUrl } from "../files/installation.js";
import type { HostState } from "../lifecycle/host-state.js";
import { bundleOfStack, locationInStack } from "../loader/blame.js";
import { hideSecrets, secretsOf } from "../manifest/secrets.js";
import type { Manifest } from "../manifest/types.js";
import { APP_CALLBACK, type Author } from "../tasks/authors.js";

export type StrayKind = "rejection" | "exception";
type Emit = (event: string | symbol, ...args: unknown[]) => boolean;

/** The hosts that catch stray errors. There is one process, so they have to share this. */
const catching = new Set<HostState>();
let wrapper: { readonly original: Emit; readonly emit: Emit } | undefined;

/**
 * Takes the bundles' errors out of the process's events. A listener would not do: Node treats every error as handled
 * once there is one, the app's too, and the app's own listeners would hear the bundles' errors.
 */
export function catchStrays(state: HostState): void {
  catching.add(state);
  if (wrapper) return;
  const original = process.emit as Emit;
  const emit: Emit = function (this: unknown, event, ...args) {
    const isStray = event === "unhandledRejection" || event === "uncaughtException";
    return (isStray && claim(event, args[0], args[1])) || original.call(this, event, ...args);
  };
  wrapper = { original, emit };
  process.emit = emit as typeof process.emit;
}

export function releaseStrays(state: HostState): void {
  // If somebody has wrapped our function in turn, it has to stay.
  if (!catching.delete(state) || catching.size > 0 || process.emit !== wrapper?.emit) return;
  process.emit = wrapper.original as typeof process.emit;
  wrapper = undefined;
}

export function strayError(
  cause: unknown,
  kind: StrayKind,
  bundle?: string,
  manifest?: Manifest,
  place = bundle,
): BundleError {
  const where = place ? ` in ${place}` : "";
  const reason = hideSecrets(describe(cause), manifest ? secretsOf(manifest) : []);
  const details = { bundle, cause, reason, location: manifest && locationInStack(cause, manifest) };
  return kind === "rejection"
    ? new BundleError("UNHANDLED_REJECTION", `unhandled rejection${where}`, {
        ...details,
        fix: "await the promise, or catch it",
      })
    : new BundleError("UNCAUGHT_EXCEPTION", `uncaught exception${where}`, details);
}

function claim(event: string, cause: unknown, origin: unknown): boolean {
  // With --unhandled-rejections=strict a rejection comes as an exception first, and then as itself. The failure of the
  // app's entry module comes in the same way, but in no bundle's context.
  const isEcho = event === "uncaughtException" && origin === "unhandledRejection";
  const kind = event === "uncaughtException" && !isEcho ? "exception" : "rejection";
  // Two hosts may run one folder, so the one in whose context it happened has the first say.
  const isInContext = (state: HostState): number =>
    Number(Boolean(authorIn(state)?.bundle ?? authorIn(state)?.providers));
  for (const state of [...catching].sort((a, b) => isInContext(b) - isInContext(a))) {
    if (isEcho && !isInContext(state)) continue;
    const names = bundlesToBlame(state, cause, kind);
    const [name] = names;
    if (name === undefined) continue;
    const error =
      names.length > 1
        ? strayError(cause, kind, undefined, undefined, `one of ${names.join(", ")}`)
        : strayError(cause, kind, name, state.catalog.highest(name)?.manifest);
    if (!isEcho) state.report(error);
    return true;
  }
  return false;
}

function authorIn({ scheduler }: HostState): Author | undefined {
  return scheduler.context.authors?.current;
}

/** None if the error is the app's. Several if it arose in a `useAll`, and its stack does not tell where. */
function bundlesToBlame(state: HostState, cause: unknown, kind: StrayKind): string[] {
  const { bundle, providers } = authorIn(state) ?? {};
  const inContext = bundle ? [bundle] : [];
  // A call has handed this error to somebody who did not catch it, so where it was first thrown says nothing.
  if (state.scheduler.context.authors?.wasPassedOn(cause) && !providers) return inContext.map(({ name }) => name);
  const manifests = state.catalog.all().map(({ manifest }) => manifest);
  const ownerOf = (frame: string): string | undefined => bundleOfStack({ stack: frame }, manifests);
  const owners = stackOf(cause).flatMap((frame) =>
    ownerOf(frame) !== undefined || isWrittenByUsers(frame) ? [ownerOf(frame)] : [],
  );
  const onStack = owners.find((owner) => owner !== undefined);
  // A service that the app has got with `get` runs in the app's context, and only the stack shows it. An exception that
  // has passed through the app's own code has cut that short, and is the app's.
  if (!bundle && !providers)
    return onStack !== undefined && owners.at(kind === "exception" ? -1 : 0) !== undefined ? [onStack] : [];
  if (onStack !== undefined) return [onStack];

  // In a `use`, the caller's callback and the provider's service share one context. One of the two may be the app's.
  const suspects = providers?.length ? providers : inContext;
  if (providers && !(bundle && providers.length > 0)) {
    const haveFolders = suspects.every(({ id }) => state.catalog.bundles.get(id)?.manifest.folder !== undefined);
    const frames = stackOf(cause).filter((frame) => frame.includes(APP_CALLBACK) || isWrittenByUsers(frame));
    const depth = frames.findIndex((frame) => frame.includes(APP_CALLBACK));
    // The code of a bundle in memory lies in the app's files, so there only the callback itself is known to be the app's.
    if (haveFolders ? depth > 0 || (kind === "exception" && frames.length > 0) : depth === 1) return [];
  }
  return suspects.map(({ name }) => name);
}

function stackOf(cause: unknown): string[] {
  const stack = cause instanceof Error ? String(cause.stack) : "";
  return stack.split("\n").filter((line) => /^\s+at /.test(line));
}

function isWrittenByUsers(frame: string): boolean {
  return !isOfHostOrNode(frame) && !frame.includes("node_modules");
}

function isOfHostOrNode(frame: string): boolean {
  return frame.includes(dirname(fileURLToPath(ownUrl)) + sep) || /\bnode:|\(<anonymous>\)$/.test(frame);
}

/** With the frames of people's own code. */
function describe(cause: unknown): string {
  if (cause instanceof BundleError) return cause.message;
  return inspect(cause)
    .split("\n")
    .filter((line) => !(/^\s+at /.test(line) && isOfHostOrNode(line)))
    .join("\n");
}
