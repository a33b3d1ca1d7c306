// Between the sandbox and its thread, a message is JSON text. What JSON lacks is an array that begins with a tag, and so
// is a real array. Objects are numbered as they are met, so that one can be named again.

/** How one side turns bytes into text and back. */
export interface Base64 {
  write(bytes: Uint8Array): string;
  read(text: string): Uint8Array;
}

/** Counts what a message would come to if each object were written out wherever it is named. */
export interface Meter {
  size: number;
  /** An object has a key `toString`, and so throws when it is made into text. */
  isUnprintable?: boolean;
  /** Throws past a limit. */
  add(size: number, depth: number): void;
}

const VIEWS: Readonly<Record<string, new (buffer: ArrayBuffer) => ArrayBufferView>> = {
  Uint8Array,
  Uint8ClampedArray,
  Int8Array,
  Uint16Array,
  Int16Array,
  Uint32Array,
  Int32Array,
  Float32Array,
  Float64Array,
  BigInt64Array,
  BigUint64Array,
  DataView,
};
/** A text of this length, or so many bytes, count as one value. */
export const BYTES_PER_VALUE = 64;
/** An error costs the host as much as this many other values. */
const ERROR_SIZE = 50;
const MAX_BIGINT_DIGITS = 10_000;

export function encode(message: unknown, base64: Base64): string {
  const numbers = new Map<object, number>();
  const tagged = (tag: string, values: Iterable<unknown>): unknown[] => {
    const all: unknown[] = [tag];
    for (const value of values) all.push(write(value));
    return all;
  };
  const write = (value: unknown): unknown => {
    switch (typeof value) {
      case "string":
      case "boolean":
        return value;
      case "undefined":
        return [];
      case "number":
        return Number.isFinite(value) ? value : ["number", String(value)];
      case "bigint":
        return ["bigint", String(value)];
      case "object":
        return value && writeObject(value);
      default:
        throw new TypeError(`a ${typeof value} is no data`);
    }
  };
  const writeObject = (value: object): unknown => {
    const number = numbers.get(value);
    if (number !== undefined) return ["again", number];
    numbers.set(value, numbers.size);
    if (Array.isArray(value)) return tagged("", value);
    const tag = value.constructor === Object ? "Object" : Object.prototype.toString.call(value).slice(8, -1);
    if (value instanceof Error) return ["error"];
    if (tag === "Object") {
      // As a list, since JSON would put keys such as "1" first, and the numbering would then differ.
      const all: unknown[] = ["{"];
      for (const key of Object.keys(value)) all.push(key, write((value as Record<string, unknown>)[key]));
      return all;
    }
    if (value instanceof Map) return tagged("map", [...value].flat());
    if (value instanceof Set) return tagged("set", value);
    if (value instanceof Date) return ["date", String(value.getTime())];
    if (value instanceof RegExp) return ["regexp", value.source, value.flags];
    if (value instanceof ArrayBuffer) return ["bytes", tag, base64.write(new Uint8Array(value))];
    if (!ArrayBuffer.isView(value)) throw new TypeError(`an object of the class ${tag} is no data`);
    return ["bytes", tag, base64.write(new Uint8Array(value.buffer, value.byteOffset, value.byteLength))];
  };
  return JSON.stringify(write(message));
}

/** Whether JSON alone keeps all of a value. The guest reads such a message many times faster. */
export function isJson(value: unknown, seen = new Set<object>()): boolean {
  if (typeof value !== "object" || value === null)
    return value === null || typeof value === "string" || typeof value === "boolean" || Number.isFinite(value);
  if (seen.has(value)) return false;
  seen.add(value);
  const isPlain = Object.getPrototypeOf(value) === Object.prototype && !Object.hasOwn(value, "__proto__");
  const members = Array.isArray(value) ? [...value] : isPlain ? Object.values(value) : undefined;
  return members?.every((member) => isJson(member, seen)) ?? false;
}

/** With a `meter`, the text may be anything at all, and an object that holds itself is refused. */
export function decode(text: string, base64: Base64, meter?: Meter): unknown {
  const objects: unknown[] = [];
  /** By object, once it is whole. */
  const sizes: { readonly size: number; readonly height: number }[] = [];
  let deepest = 0;

  const read = (value: unknown, depth: number): unknown => {
    if (meter) {
      meter.add(typeof value === "string" ? 1 + value.length / BYTES_PER_VALUE : 1, depth);
      deepest = Math.max(deepest, depth);
    }
    if (typeof value !== "object" || value === null) return value;
    if (!Array.isArray(value)) throw new TypeError("a value has no tag");
    const [tag, first] = value as unknown[];
    if (tag === undefined) return undefined;
    if (tag === "number") return Number(textOf(first));
    if (tag === "bigint") return BigInt(textOf(first, MAX_BIGINT_DIGITS));
    if (tag === "again") return again(first as number, depth);
    if (!meter) return readObject(value, depth);
    const [number, before, outer] = [objects.length, meter.size, deepest];
    deepest = depth;
    const object = readObject(value, depth);
    sizes[number] = { size: meter.size - before, height: deepest - depth };
    deepest = Math.max(deepest, outer);
    return object;
  };
  const again = (number: number, depth: number): unknown => {
    if (!meter) return objects[number];
    const known = Number.isInteger(number) ? sizes[number] : undefined;
    if (!known) throw new TypeError("an object holds itself");
    meter.add(known.size, depth + known.height);
    deepest = Math.max(deepest, depth + known.height);
    return objects[number];
  };
  const keep = <T>(object: T): T => {
    objects.push(object);
    return object;
  };
  const readObject = (list: unknown[], depth: number): unknown => {
    const inner = depth + 1;
    switch (list[0]) {
      case "": {
        const array = keep<unknown[]>([]);
        for (let at = 1; at < list.length; at++) array.push(read(list[at], inner));
        return array;
      }
      case "{": {
        const object = keep<Record<string, unknown>>({});
        for (let at = 1; at < list.length; at += 2) {
          const key = meter ? textOf(read(list[at], inner)) : (list[at] as string);
          const value = read(list[at + 1], inner);
          if (meter && key === "toString") meter.isUnprintable = true;
          // An assignment to this key would set the prototype, here or in whoever copies the object.
          if (key !== "__proto__") object[key] = value;
          else if (meter) throw new TypeError("an object has the key __proto__");
        }
        return object;
      }
      case "map": {
        const map = keep(new Map<unknown, unknown>());
        for (let at = 1; at < list.length; at += 2) map.set(read(list[at], inner), read(list[at + 1], inner));
        return map;
      }
      case "set": {
        const set = keep(new Set<unknown>());
        for (let at = 1; at < list.length; at++) set.add(read(list[at], inner));
        return set;
      }
      case "error":
        meter?.add(ERROR_SIZE, depth);
        return keep(new Error());
      case "date":
        return keep(new Date(Number(textOf(list[1]))));
      case "regexp":
        return keep(new RegExp(textOf(read(list[1], depth)), textOf(list[2])));
      case "bytes": {
        const [type, { buffer }] = [textOf(list[1]), base64.read(textOf(read(list[2], depth)))];
        if (type === "ArrayBuffer") return keep(buffer);
        if (Object.hasOwn(VIEWS, type)) return keep(new (VIEWS[type] as typeof DataView)(buffer as ArrayBuffer));
      }
    }
    throw new TypeError("a value has an unknown tag");
  };
  return read(JSON.parse(text), 0);
}

function textOf(value: unknown, longest = Infinity): string {
  if (typeof value === "string" && value.length <= longest) return value;
  throw new TypeError("a value is not the text that its tag needs");
}
