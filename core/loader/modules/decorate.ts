import { BundleError } from "../../errors/bundle-error.js";

type Decorator = (...values: unknown[]) => unknown;
type Decorate = (decorators: Decorator[], ...rest: unknown[]) => unknown;

/** What bundles get for a module of oxc's helpers. */
export function adaptedHelper(specifier: string, exports: unknown): unknown {
  if (specifier.endsWith("/helpers/decorate")) return refusingStandardDecorators(exports as Decorate);
  if (specifier.endsWith("/helpers/decorate?context")) return passingContext(exports as Decorate);
  const isMetadata = specifier.endsWith("/helpers/decorateMetadata");
  return isMetadata ? markingRecorders(exports as Parameters<typeof markingRecorders>[0]) : exports;
}

/** oxc's helper, which would take a standard decorator's replacement for a descriptor, and lose it in silence. */
function refusingStandardDecorators(decorate: Decorate): Decorate {
  const checked =
    (decorator: Decorator): Decorator =>
    (...values) => {
      const result = decorator(...values);
      if (typeof result !== "function") return result;
      throw new BundleError("DECORATOR_UNSUPPORTED", `the decorator of ${String(values[1])} is a standard one`, {
        reason:
          "this file is compiled with experimentalDecorators: its tsconfig.json says so, it has none, or it injects",
        fix: "give the class a file of its own, under a tsconfig.json without experimentalDecorators",
      });
    };
  return (decorators, ...rest) => {
    const isMember = rest.length > 1;
    return decorate(isMember ? decorators.map((each) => each && checked(each)) : decorators, ...rest);
  };
}

/** oxc's helper, for a file whose class decorators may be of either kind: each gets the standard's context too. */
function passingContext(decorate: Decorate): Decorate {
  return (decorators, target) => {
    const initializers: Decorator[] = [];
    const key: symbol = Reflect.get(Symbol, "metadata") ?? Symbol.for("Symbol.metadata");
    const metadata: object = Object.create(Reflect.get(target as object, key) ?? null);
    const addInitializer = (initializer: Decorator): void => void initializers.push(initializer);
    const context = { kind: "class", name: (target as Decorator).name, metadata, addInitializer };
    // `Reflect.metadata`, which records the types, takes a second argument for the name of a member.
    const withContext = (decorator: Decorator): Decorator =>
      recorders.has(decorator) ? decorator : (type) => decorator(type, context);
    const result = decorate(
      decorators.map((each) => each && withContext(each)),
      target,
    ) as object;
    Reflect.defineProperty(result, key, { value: metadata, configurable: true, writable: true, enumerable: true });
    for (const initializer of initializers) initializer.call(result);
    return result;
  };
}

const recorders = new WeakSet<Decorator>();

/** oxc's helper for metadata, whose decorators `passingContext` has to know. */
function markingRecorders(metadata: (...values: unknown[]) => Decorator): typeof metadata {
  return (...values) => {
    const recorder = metadata(...values);
    recorders.add(recorder);
    return recorder;
  };
}

/**
 * What tsc writes into decorator metadata for an imported name. It knows from the declaration what the name is, and we
 * learn it from the value.
 */
export function designType(read: () => unknown): unknown {
  let value: unknown;
  try {
    value = read();
  } catch (error) {
    // Of two classes that name each other, one is not there yet.
    return error instanceof ReferenceError ? undefined : Object;
  }
  if (typeof value === "function") return value;
  // A member of an enum.
  if (typeof value === "string" || typeof value === "number") return value.constructor;
  if (typeof value !== "object" || value === null || Object.getPrototypeOf(value) !== Object.prototype) return Object;
  // An enum of numbers also maps each number back to its name.
  const members = value as Record<string, unknown>;
  const isReverse = ([key, name]: [string, unknown]): boolean =>
    typeof name === "string" && typeof members[name] === "number" && String(members[name]) === key;
  const types = new Set(Object.entries(members).flatMap((entry) => (isReverse(entry) ? [] : [typeof entry[1]])));
  if (types.size !== 1) return Object;
  return types.has("number") ? Number : types.has("string") ? String : Object;
}
