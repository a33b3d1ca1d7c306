import { isDeepStrictEqual, types } from "node:util";
import { BundleError } from "../errors/bundle-error.js";
import { namespaceOf } from "../loader/modules/namespace.js";
import type { Namespace } from "../loader/types.js";
import { tryPack } from "./parcel.js";

// A module that the app shares as an object exists only in the host's thread. A worker gets those of its members that
// behave the same there: plain data, and async functions. Any other function would give a promise in place of its answer.

/** In the host: the members that can cross, and the names of the others. */
export function splitShared(bundle: string, name: string, exports: object): { members: object; refused: string[] } {
  if (typeof exports === "function") throw staysInHost(bundle, name, name);
  const namespace = namespaceOf(exports);
  const members: Record<string, unknown> = {};
  const refused: string[] = [];
  for (const key of Object.getOwnPropertyNames(namespace)) {
    const member = memberOf(namespace, key);
    if (member === exports) continue;
    if (types.isAsyncFunction(member) && !types.isGeneratorFunction(member))
      members[key] = (member as () => unknown).bind(exports);
    else if (isPlainData(member)) members[key] = member;
    else refused.push(key);
  }
  return { members, refused };
}

/** In the worker: the module, with members that say why they are missing. */
export function joinShared(bundle: string, name: string, members: object, refused: readonly string[]): object {
  const exports = Object.defineProperty({ ...members }, "__esModule", { value: "default" in members });
  for (const key of refused) {
    const get = (): never => {
      throw staysInHost(bundle, name, `${key} of ${name}`);
    };
    Object.defineProperty(exports, key, { get });
  }
  return exports;
}

function staysInHost(bundle: string, name: string, what: string): BundleError {
  return new BundleError("WORKER_UNCLONEABLE", `${what} cannot be used by ${bundle}, which runs in a worker`, {
    bundle,
    reason: `the app gives ${name} as an object, which lives in the host's thread`,
    fix: `have the app give it by its path or package name, as in shared: { "${name}": "${name}" }, so that the worker loads it too`,
  });
}

/** A getter that throws counts as a member that cannot cross. */
function memberOf(namespace: Namespace, key: string): unknown {
  try {
    return namespace[key];
  } catch {
    return Symbol(key);
  }
}

function isPlainData(value: unknown): boolean {
  try {
    return tryPack(value) !== undefined && isDeepStrictEqual(structuredClone(value), value);
  } catch {
    return false;
  }
}
