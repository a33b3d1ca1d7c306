import { BundleError, type Location } from "bundlehost";
import { nearest } from "bundlehost/files";
import type { ImportFile } from "./content.js";

export type Path = readonly (string | number)[];

type Details = { readonly location: Location; readonly fix: string };

const MAX_WARNINGS = 50;

/** "did you mean …?" if one of the names is close, and otherwise the other advice. */
export function suggest(word: string, names: readonly string[], otherwise: string): string {
  const close = nearest(word, names);
  return close === undefined ? otherwise : `did you mean "${close}"?`;
}

/** A warning of names that the file lacks. An import drops it, and looks for them in the store. */
export class MissingReference extends BundleError {
  readonly #file: ImportFile;
  readonly #paths: ReadonlyMap<string, Path>;

  constructor(summary: string, details: Details, file: ImportFile, paths: ReadonlyMap<string, Path>) {
    super("ITEMS_WARNING", summary, details);
    this.#file = file;
    this.#paths = paths;
  }

  /** Where the file first has that name. */
  locate(name: string): Location | undefined {
    const path = this.#paths.get(name);
    return path && this.#file.locate(path);
  }
}

/** What an importer has to say about a file. Warnings of one kind are told once, with their number. */
export class Findings {
  readonly #file: ImportFile;
  readonly #kinds = new Map<string, { path: Path; summary: string; fix: () => string; count: number }>();
  readonly #missing = new Map<string, Map<string, Path>>();
  #untold = 0;

  constructor(file: ImportFile) {
    this.#file = file;
  }

  error(path: Path, summary: string, fix: string): BundleError {
    return new BundleError("ITEMS_INVALID", summary, { location: this.#file.locate(path), fix });
  }

  /** Warnings with the same `kind` are counted, and the first is shown. */
  warn(path: Path, summary: string, fix: () => string, kind: string = summary): void {
    const known = this.#kinds.get(kind);
    if (known) known.count++;
    else if (this.#kinds.size < MAX_WARNINGS) this.#kinds.set(kind, { path, summary, fix, count: 1 });
    else this.#untold++;
  }

  /** As `warn`, for a name or id that the file lacks, and that a store may have. */
  warnMissing(name: string, path: Path, summary: string, fix: () => string, kind: string = summary): void {
    this.warn(path, summary, fix, kind);
    const paths = this.#missing.get(kind) ?? new Map<string, Path>();
    this.#missing.set(kind, paths.has(name) ? paths : paths.set(name, path));
  }

  warnings(): BundleError[] {
    const told = [...this.#kinds].map(([kind, { path, summary, fix, count }]) => {
      const text = count > 1 ? `${summary} (and ${count - 1} more like it)` : summary;
      const details = { location: this.#file.locate(path), fix: fix() };
      const paths = this.#missing.get(kind);
      return paths
        ? new MissingReference(text, details, this.#file, paths)
        : new BundleError("ITEMS_WARNING", text, details);
    });
    if (this.#untold === 0) return told;
    const location = { file: this.#file.path };
    return [...told, new BundleError("ITEMS_WARNING", `${this.#untold} further warnings are not shown`, { location })];
  }
}
