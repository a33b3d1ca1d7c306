import { BundleError } from "../errors/bundle-error.js";

type Decorator = (...values: unknown[]) => unknown;
export type Decorate = (decorators: Decorator[], ...rest: unknown[]) => unknown;

/** oxc's helper, which would take a standard decorator's replacement for a descriptor, and lose it in silence. */
export function refusingStandardDecorators(decorate: Decorate): Decorate {
  const checked =
    (decorator: Decorator): Decorator =>
    (...values) => {
      const result = decorator(...values);
      if (typeof result !== "function") return result;
      throw new BundleError("DECORATOR_UNSUPPORTED", `the decorator of ${String(values[1])} is a standard one`, {
        reason: "bundles are compiled with experimentalDecorators, as tsyringe needs",
        fix: "write it as (target, key, descriptor), or build this bundle with tsc",
      });
    };
  return (decorators, ...rest) => {
    const isMember = rest.length > 1;
    return decorate(isMember ? decorators.map((each) => each && checked(each)) : decorators, ...rest);
  };
}
