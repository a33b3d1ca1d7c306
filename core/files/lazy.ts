import { requireLibrary } from "./installation.js";

/** Gives a function that loads a library on its first call, so that importing us costs nothing for it. */
export function lazyLibrary<T>(name: string): () => T {
  let library: T | undefined;
  return () => {
    library ??= requireLibrary(name) as T;
    return library;
  };
}
