import { createRequire } from "node:module";

/** Gives a function that loads a library on its first call, so that importing us costs nothing for it. */
export function lazyLibrary<T>(name: string): () => T {
  let library: T | undefined;
  return () => {
    library ??= createRequire(import.meta.url)(name) as T;
    return library;
  };
}
