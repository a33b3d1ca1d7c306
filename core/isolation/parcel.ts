import { types } from "node:util";
import { BundleError, messageOf } from "../errors/bundle-error.js";

/** A value on its way to another thread, with what a structured clone would lose of it. */
export interface Parcel {
  readonly value: unknown;
  readonly errors: readonly (readonly [object, ErrorData])[];
  readonly buffers: readonly Uint8Array[];
}

/** Anything that was thrown. Unlike a value, it always crosses: a field that cannot is left out. */
export type Thrown = { readonly error: ErrorData } | { readonly value: Parcel };

export interface ErrorData {
  readonly type: string;
  /** With whether each is enumerable. */
  readonly fields: readonly (readonly [string, Thrown, boolean])[];
}

const MAX_DEPTH = 500;
const MAX_CAUSES = 20;
const ERROR_FIELDS = ["name", "message", "stack", "code", "cause"];
const ERROR_TYPES: Readonly<Record<string, { readonly prototype: object }>> = {
  BundleError,
  AggregateError,
  EvalError,
  RangeError,
  ReferenceError,
  SyntaxError,
  TypeError,
  URIError,
};
const CLONED_WHOLE =
  /^(?:Date|RegExp|(?:Shared)?ArrayBuffer|Blob|File|KeyObject|CryptoKey|Number|String|Boolean|BigInt)$/;

/** Throws if any part cannot be cloned. `what` names the value in that error. */
export function pack(value: unknown, what: string): Parcel {
  const errors: [object, ErrorData][] = [];
  const buffers: Uint8Array[] = [];
  const seen = new Set<object>();
  const path: string[] = [];
  const refuse = (kind: string): never => {
    throw uncloneable(what, `${path.length > 0 ? `its part ${path.slice(0, 12).join(".")}` : "it"} is ${kind}`);
  };

  const visit = (part: unknown): void => {
    if (typeof part === "function" || typeof part === "symbol") refuse(`a ${typeof part}`);
    if (typeof part !== "object" || part === null || seen.has(part)) return;
    seen.add(part);
    if (path.length > MAX_DEPTH) refuse(`nested more than ${MAX_DEPTH} deep`);
    if (types.isProxy(part)) refuse("a Proxy");
    if (Buffer.isBuffer(part)) buffers.push(part);
    else if (part instanceof Error) errors.push([part, describeError(part, 0)]);
    else if (!ArrayBuffer.isView(part)) {
      for (const [key, member] of membersOf(part) ??
        refuse(`an object of the class ${part.constructor?.name || tagOf(part)}`)) {
        path.push(typeof key === "object" ? "…" : String(key));
        visit(member);
        path.pop();
      }
    }
  };
  visit(value);
  return { value, errors, buffers };
}

export function unpack({ value, errors, buffers }: Parcel): unknown {
  // One message keeps the identity of its objects, so these are the very ones inside the value.
  for (const [error, data] of errors) reviveError(data, error);
  for (const buffer of buffers) Object.setPrototypeOf(buffer, Buffer.prototype);
  return value;
}

/** `undefined` if it cannot be cloned. */
export function tryPack(value: unknown): Parcel | undefined {
  try {
    return pack(value, "a value");
  } catch {
    return undefined;
  }
}

/** The members of an object that can be cloned. */
export function packMembers(object: object): Parcel {
  return pack(Object.fromEntries(Object.entries(object).filter(([, member]) => tryPack(member))), "an object");
}

export function packThrown(thrown: unknown, depth = 0): Thrown {
  if (thrown instanceof Error) return { error: describeError(thrown, depth) };
  return { value: tryPack(thrown) ?? pack(messageOf(thrown), "a message") };
}

export function unpackThrown(thrown: Thrown): unknown {
  return "error" in thrown ? reviveError(thrown.error, new Error()) : unpack(thrown.value);
}

export function uncloneable(what: string, reason: string): BundleError {
  return new BundleError("WORKER_UNCLONEABLE", `${what} cannot be sent from one thread to another`, {
    reason,
    fix: "send plain data; to offer behaviour, register it as a service",
  });
}

const tagOf = (object: object): string => Object.prototype.toString.call(object).slice(8, -1);

/** `undefined` for such as a URL or a Request, which Node may clone into an empty object without a word. */
function membersOf(object: object): Iterable<readonly [unknown, unknown]> | undefined {
  if (Array.isArray(object)) return object.entries();
  if (object instanceof Set) return [...object].entries();
  if (object instanceof Map) return [...object.keys()].map((key) => ["keys", key] as const).concat([...object]);
  const tag = tagOf(object);
  if (tag === "Object") return Object.entries(object);
  return CLONED_WHOLE.test(tag) ? [] : undefined;
}

/** The errors being described, as one may hold itself. */
const describing = new Set<Error>();

function describeError(error: Error, depth: number): ErrorData {
  const type = Object.keys(ERROR_TYPES).find((name) =>
    Object.prototype.isPrototypeOf.call(ERROR_TYPES[name]?.prototype, error),
  );
  const fields: [string, Thrown, boolean][] = [];
  const whole = depth < MAX_CAUSES && !describing.has(error);
  if (whole) describing.add(error);
  for (const key of new Set(whole ? [...ERROR_FIELDS, ...Object.getOwnPropertyNames(error)] : ["name", "message"])) {
    try {
      if (!(key in error)) continue;
      const value: unknown = Reflect.get(error, key);
      const thrown = value instanceof Error ? packThrown(value, depth + 1) : { value: pack(value, key) };
      fields.push([key, thrown, Object.prototype.propertyIsEnumerable.call(error, key)]);
    } catch {
      // The rest of the error still tells what happened.
    }
  }
  if (whole) describing.delete(error);
  return { type: type ?? "Error", fields };
}

function reviveError({ type, fields }: ErrorData, error: object): object {
  Object.setPrototypeOf(error, (ERROR_TYPES[type] ?? Error).prototype);
  for (const [key, thrown, enumerable] of fields) {
    Object.defineProperty(error, key, { value: unpackThrown(thrown), enumerable, writable: true, configurable: true });
  }
  return error;
}
