import { BundleError } from "bundlehost";
import { nearest } from "bundlehost/files";
import type { ImportFile } from "./content.js";

export type Path = readonly (string | number)[];

const MAX_WARNINGS = 50;

/** "did you mean …?" if one of the names is close, and otherwise the other advice. */
export function suggest(word: string, names: readonly string[], otherwise: string): string {
  const close = nearest(word, names);
  return close === undefined ? otherwise : `did you mean "${close}"?`;
}

/** What an importer has to say about a file. Warnings of one kind are told once, with their number. */
export class Findings {
  readonly #file: ImportFile;
  readonly #kinds = new Map<string, { path: Path; summary: string; fix: () => string; count: number }>();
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

  warnings(): BundleError[] {
    const told = [...this.#kinds.values()].map(({ path, summary, fix, count }) => ({
      summary: count > 1 ? `${summary} (and ${count - 1} more like it)` : summary,
      location: this.#file.locate(path),
      fix: fix(),
    }));
    const rest = { summary: `${this.#untold} further warnings are not shown`, location: { file: this.#file.path } };
    return (this.#untold > 0 ? [...told, rest] : told).map(
      ({ summary, ...details }) => new BundleError("ITEMS_WARNING", summary, details),
    );
  }
}
