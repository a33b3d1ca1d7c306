import { compileCollectable } from "../compiler/compile-function.js";
import type { Namespace } from "../types.js";

export type Getter = () => unknown;

/** What no module means to export. An inherited `then` would be called by whoever awaits the namespace. */
const NOT_EXPORTS = new Set([
  "default",
  "__esModule",
  "then",
  "constructor",
  "prototype",
  "arguments",
  "caller",
  "length",
  "name",
]);

/** By the namespace that stands for them, the `exports` of CommonJS modules. */
const commonjs = new WeakMap<Namespace, Namespace>();
const readers = new WeakMap<Namespace, Map<string, Getter>>();

/**
 * V8 keeps `Object.create(null)` as a dictionary, and so too an object whose getters differ from those of another of
 * its shape. It can then not inline them. An object with a prototype of its own has a shape of its own.
 */
export function emptyNamespace(hasGetters = true): Namespace {
  return hasGetters ? Object.create(Object.create(null)) : {};
}

/** Gives `copy` the members of a namespace that it lacks, and ends its making along with the namespace's. */
export function completeCopy(copy: Namespace, namespace: Namespace): void {
  if (!Object.isExtensible(copy)) return;
  for (const name of Object.keys(namespace))
    if (!Object.hasOwn(copy, name))
      Object.defineProperty(copy, name, Object.getOwnPropertyDescriptor(namespace, name) as PropertyDescriptor);
  if (!Object.isExtensible(namespace)) sealed(copy);
}

/** Ends the making of a namespace. */
export function sealed(namespace: Namespace): Namespace {
  Object.defineProperty(namespace, Symbol.toStringTag, { value: "Module" });
  return Object.preventExtensions(Object.setPrototypeOf(namespace, null));
}

/**
 * How an ES module sees what `require` gave. What the exports inherit, such as the methods of an instance, can be
 * imported by name, and is not listed. With `unwrapsDefault`, compiled code gives its `exports.default` as the default.
 */
export function namespaceOf(exports: unknown, unwrapsDefault = true, moreNames: readonly string[] = []): Namespace {
  const namespace = emptyNamespace();
  const members = Object(exports) as Namespace;
  const define = (name: string, enumerable: boolean): void => {
    if (!Object.hasOwn(namespace, name))
      Object.defineProperty(namespace, name, { enumerable, get: () => members[name] });
  };
  if (members === exports && !Array.isArray(exports)) {
    for (const name of [...Object.keys(members), ...moreNames])
      if (name !== "default" && name !== "__esModule") define(name, true);
    for (let holder = members; holder && !isBuiltInPrototype(holder); holder = Object.getPrototypeOf(holder)) {
      for (const name of Object.getOwnPropertyNames(holder)) if (!NOT_EXPORTS.has(name)) define(name, false);
    }
  }
  const isModule = members.__esModule === true || Reflect.get(members, Symbol.toStringTag) === "Module";
  const value = unwrapsDefault && isModule && "default" in members ? members.default : exports;
  Object.defineProperty(namespace, "default", { enumerable: true, value });
  commonjs.set(namespace, members);
  return sealed(namespace);
}

/** The `exports` that a namespace stands for, if it is that of a CommonJS module. */
export function commonjsExports(namespace: Namespace): Namespace | undefined {
  return commonjs.get(namespace);
}

/** Reads one export of a module that is not ours. Each has code of its own, so that V8 can specialise it. */
export function readerOf(namespace: Namespace, name: string): Getter {
  const known = readers.get(namespace) ?? new Map<string, Getter>();
  let reader = known.get(name);
  if (!reader) {
    const make = compileCollectable(`return()=>from[${JSON.stringify(name)}]`, ["from"]) as (from: Namespace) => Getter;
    reader = make(name === "default" ? namespace : (commonjs.get(namespace) ?? namespace));
    readers.set(namespace, known.set(name, reader));
  }
  return reader;
}

function isBuiltInPrototype(holder: object): boolean {
  return holder === Object.prototype || holder === Function.prototype || holder === Promise.prototype;
}
