import { BundleError, type Location, messageOf } from "../errors/bundle-error.js";
import { copyData, toPointer } from "../manifest/data.js";
import type { Descriptor } from "../manifest/descriptor.js";
import { createExtension, createPoint } from "../manifest/extension.js";
import { checkAgainst, listProblems, type SchemaProblem } from "../manifest/schema-check.js";
import type { ExtensionDeclaration, JsonSchema, Manifest, PointDeclaration } from "../manifest/types.js";
import { compareVersions } from "../manifest/version.js";
import type { Extension, ExtensionPoint, ExtensionTrackerOptions } from "./types.js";

/** A resolved bundle or fragment that declares points or extensions. */
export interface Contributor {
  readonly id: number;
  readonly manifest: Manifest;
  readonly descriptor: Descriptor;
}

export interface Watcher {
  readonly options: ExtensionTrackerOptions;
  readonly bundle: string | undefined;
}

export interface PointChange {
  readonly added: readonly Extension[];
  readonly removed: readonly Extension[];
}

/** All that is known under one identifier: who declares it, who contributes to it, and who watches it. */
export class Point {
  readonly id: string;
  readonly watchers = new Set<Watcher>();
  readonly #report: (error: BundleError) => void;
  readonly #declarers = new Map<Contributor, PointDeclaration>();
  readonly #contributors = new Set<Contributor>();
  readonly #accepted = new Map<Contributor, Extension[]>();
  /** The contributors to look at again. */
  readonly #stale = new Set<Contributor>();
  /** Reported already, under the present schema. */
  #refused = new WeakSet<ExtensionDeclaration>();
  #declared: ExtensionPoint | undefined;
  #list: readonly Extension[] | undefined;

  constructor(id: string, report: (error: BundleError) => void) {
    this.id = id;
    this.#report = report;
  }

  get declared(): ExtensionPoint | undefined {
    return this.#declared;
  }

  get unused(): boolean {
    return this.#declarers.size + this.#contributors.size + this.watchers.size === 0;
  }

  get extensions(): readonly Extension[] {
    this.#list ??= Object.freeze([...this.#accepted].sort(([a], [b]) => a.id - b.id).flatMap(([, list]) => list));
    return this.#list;
  }

  add(contributor: Contributor): void {
    const declaration = contributor.manifest.extensionPoints.find(({ id }) => id === this.id);
    if (declaration) this.#declarers.set(contributor, declaration);
    this.#contributors.add(contributor);
    this.#stale.add(contributor);
  }

  remove(contributor: Contributor): void {
    this.#declarers.delete(contributor);
    this.#contributors.delete(contributor);
    this.#stale.add(contributor);
  }

  /** Puts what was added and removed into effect. */
  settle(): PointChange {
    const before = this.#declared;
    // Of several versions of its bundle, the newest says what the point takes.
    const [newest] = [...this.#declarers].sort(([a], [b]) => compareVersions(b.manifest, a.manifest) || a.id - b.id);
    const after = newest && createPoint(newest[1], newest[0].descriptor);
    this.#declared = after;
    if (!before !== !after || JSON.stringify(before?.schema) !== JSON.stringify(after?.schema)) {
      this.#refused = new WeakSet();
      for (const contributor of this.#contributors) this.#stale.add(contributor);
    }
    const stale = [...this.#stale].sort((a, b) => a.id - b.id);
    this.#stale.clear();
    const removed = stale.flatMap((contributor) => this.#accepted.get(contributor) ?? []);
    const added = stale.flatMap((contributor) => {
      this.#accepted.delete(contributor);
      if (!after || !this.#contributors.has(contributor)) return [];
      const accepted = this.#accept(contributor, after.schema);
      this.#accepted.set(contributor, accepted);
      return accepted;
    });
    this.#list = undefined;
    return { added, removed };
  }

  #accept({ manifest, descriptor }: Contributor, schema: JsonSchema | undefined): Extension[] {
    return manifest.extensions.flatMap((declaration) => {
      if (declaration.point !== this.id || this.#refused.has(declaration)) return [];
      if (!schema) return createExtension(declaration, manifest, descriptor);
      const data = copyData(declaration.data);
      const problems = problemsOf(schema, data);
      if (problems.length === 0) return createExtension({ ...declaration, data }, manifest, descriptor);
      this.#refused.add(declaration);
      this.#report(
        new BundleError("EXTENSION_INVALID", `an extension of ${this.id} by ${manifest.name} is left out`, {
          bundle: manifest.name,
          location: locate(declaration, problems),
          reason: listProblems(problems),
          fix: `make it fit the schema that ${this.#declared?.bundle} declares for the point`,
        }),
      );
      return [];
    });
  }
}

function problemsOf(schema: JsonSchema, data: unknown): SchemaProblem[] {
  try {
    return checkAgainst(schema, data);
  } catch (error) {
    return [{ path: [], text: `the point's schema cannot be used: ${messageOf(error)}` }];
  }
}

/** The first key at fault that is written down; for a missing key, what should hold it. */
function locate(
  { location, positions = {} }: ExtensionDeclaration,
  problems: readonly SchemaProblem[],
): Location | undefined {
  const paths = [...problems.map(({ path }) => path), ...problems.map(({ path }) => path.slice(0, -1))];
  const position = paths.map((path) => positions[toPointer(path)]).find(Boolean);
  return location && position ? { file: location.file, line: position[0], column: position[1] } : location;
}
