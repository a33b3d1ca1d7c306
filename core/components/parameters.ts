import { type Class, decoratedParameters, optionsOf, type Request, requestOf } from "./declare.js";

/** What tsyringe's `@inject` and `@injectAll` record. */
interface TsyringeParameter {
  readonly token: unknown;
  readonly multiple?: boolean;
  readonly isOptional?: boolean;
  readonly transform?: unknown;
}

interface Metadata {
  getOwnMetadata(key: string, target: object): unknown;
}

/** `default`: nothing is known of it, and it has a default value. `transformed`: by tsyringe's `injectWithTransform`. */
export type Parameter = Request | "unknown" | "default" | "transformed";

/** What a constructor asks for, from an `inject` list, our decorators, tsyringe's, or else its parameters' types. */
export function parametersOf(type: Class): Parameter[] {
  const metadata = Reflect as unknown as Metadata;
  const listed = optionsOf(type)?.inject?.map(requestOf) ?? [];
  const decorated = decoratedParameters(type);
  const foreign = (metadata.getOwnMetadata("injectionTokens", type) ?? {}) as Record<number, TsyringeParameter>;
  const types = metadata.getOwnMetadata("design:paramtypes", type) as unknown[] | undefined;
  const afterForeign = Object.keys(foreign).map((index) => Number(index) + 1);
  const length = Math.max(type.length, listed.length, decorated.length, types?.length ?? 0, ...afterForeign);

  const base: unknown = Object.getPrototypeOf(type);
  // A class without a constructor has its base's. That of a base which declares nothing, such as EventEmitter, is let be.
  if (length === 0 && !types && !optionsOf(type)?.inject && isOwnClass(base)) {
    const inherited = parametersOf(base);
    return inherited.some((parameter) => typeof parameter === "object") ? inherited : [];
  }
  return Array.from({ length }, (_, index) => {
    const declared = types?.[index];
    const known = listed[index] ?? decorated[index] ?? fromTsyringe(foreign[index]);
    return known ?? (isOwnClass(declared) ? requestOf(declared) : index < type.length ? "unknown" : "default");
  });
}

function fromTsyringe(parameter: TsyringeParameter | undefined): Parameter | undefined {
  if (!parameter) return undefined;
  const { token, multiple, isOptional, transform } = parameter;
  return transform ? "transformed" : { target: token, options: { many: multiple, optional: isOptional } };
}

/** Metadata gives `Object` for an interface, and `String` or `Array` for other types that say nothing. */
function isOwnClass(value: unknown): value is Class {
  return typeof value === "function" && !/\[native code\]\s*\}$/.test(Function.prototype.toString.call(value));
}
