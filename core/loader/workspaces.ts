import { basename } from "node:path";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import { hashAt } from "../files/hash.js";
import { locationInStack } from "./blame.js";
import type { Owner } from "./errors.js";
import { ModuleGraph } from "./module-graph.js";
import { SourceFiles, type Surroundings } from "./source-files.js";
import { Timers } from "./timers.js";
import type { CodeHooks } from "./types.js";

// A workspace package is TypeScript outside any bundle, which Node cannot load for us. Each version of its files is a
// generation, and the bundles that import a generation share one graph of its modules.

export type Hooks = Pick<CodeHooks, "report" | "currentCall">;

const running = new WeakMap<SourceFiles, RunningWorkspace>();

/** The generations of one host. */
export class Workspaces {
  /** By folder, oldest first. */
  readonly #generations = new Map<string, WeakRef<SourceFiles>[]>();
  readonly #avoided = new WeakMap<Owner, WeakSet<SourceFiles>>();

  /** Sees to it that a new source of a bundle gets none of these generations. */
  avoid(owner: Owner, generations: WeakSet<SourceFiles>): void {
    this.#avoided.set(owner, generations);
  }

  /** The generation that runs, so that there is one instance; failing that, one that has what is on disk. */
  filesIn(folder: string, importer: SourceFiles, surroundings: Surroundings): SourceFiles {
    const avoided = this.#avoided.get(importer.owner);
    const known = (this.#generations.get(folder) ?? []).flatMap((reference) => reference.deref() ?? []);
    const allowed = known.filter((files) => !avoided?.has(files));
    const found =
      allowed.find((files) => running.has(files)) ?? allowed.findLast((files) => changeFinder()(files).length === 0);
    if (found) return found;

    const name = surroundings.lookups.packageAround(folder)?.json.name;
    const owner = { name: typeof name === "string" ? name : basename(folder), folder, requires: [] };
    const files = new SourceFiles(owner, surroundings, true);
    if (avoided) this.avoid(owner, avoided);
    this.#generations.set(
      folder,
      [...known, files].map((one) => new WeakRef(one)),
    );
    return files;
  }
}

/**
 * Gives a function for what has changed outside a bundle since its files read it: files, and the folders of workspace
 * packages that would load differently now. It looks at each only once.
 */
export function changeFinder(): (files: SourceFiles) => string[] {
  const hashes = new Map<string, string>();
  const changes = new Map<SourceFiles, string[]>();
  const ownChanges = (files: SourceFiles): string[] => {
    for (const path of files.outside.keys()) if (!hashes.has(path)) hashes.set(path, hashAt(path));
    const paths = [...files.outside].flatMap(([path, hash]) => (hashes.get(path) === hash ? [] : path));
    return files.isWorkspace && (files.hasFailed || files.findsOtherPackages()) ? [...paths, files.folder] : paths;
  };
  return (files) =>
    [...files.withWorkspaces()].flatMap((one) => changes.get(one) ?? changes.set(one, ownChanges(one)).get(one) ?? []);
}

/** The workspace packages that one graph imports. A package runs for as long as a bundle's revision reaches it. */
export class WorkspaceImports {
  /** Absent for those of a workspace package. */
  readonly hooks: Hooks | undefined;
  readonly #imported = new Map<SourceFiles, RunningWorkspace>();
  readonly #workspace: RunningWorkspace | undefined;
  #isHeld = true;

  constructor(owner: Hooks | RunningWorkspace) {
    if (owner instanceof RunningWorkspace) this.#workspace = owner;
    else this.hooks = owner;
  }

  graphOf(files: SourceFiles): ModuleGraph {
    let workspace = this.#imported.get(files);
    if (!workspace) {
      workspace = running.get(files) ?? new RunningWorkspace(files);
      this.#imported.set(files, workspace);
      if (this.#isHeld) workspace.hold(this);
    }
    return workspace.graph;
  }

  /** Those that import its graph. */
  get importers(): Iterable<WorkspaceImports> {
    return this.#workspace?.importers ?? [];
  }

  hold(): void {
    this.#isHeld = true;
    for (const workspace of this.#imported.values()) workspace.hold(this);
  }

  release(overdue: Promise<void> | undefined): void {
    this.#isHeld = false;
    for (const workspace of this.#imported.values()) workspace.release(this, overdue);
  }
}

class RunningWorkspace {
  readonly graph: ModuleGraph;
  readonly importers = new Set<WorkspaceImports>();
  readonly #imports: WorkspaceImports = new WorkspaceImports(this);
  /** Those of any bundle that imports it. */
  #hooks: Hooks | undefined;
  #isRunning = false;

  constructor(files: SourceFiles) {
    const { owner } = files;
    const report = (cause: unknown): void => {
      const details = { location: locationInStack(cause, owner), reason: messageOf(cause), cause };
      this.#hooks?.report(new BundleError("TIMER_FAILED", `a timer of the package ${owner.name} threw`, details));
    };
    const timers = new Timers(report, () => this.#hooks?.currentCall());
    this.graph = new ModuleGraph(files, timers, {
      bundle: () => undefined,
      workspace: (other) => this.#imports.graphOf(other),
    });
    // Until it is held, as by an importer that is no longer running, its timers are inert.
    this.graph.dispose(undefined);
    this.#imports.release(undefined);
  }

  hold(importer: WorkspaceImports): void {
    this.importers.add(importer);
    if (this.#isRunning) return;
    this.#isRunning = true;
    this.#hooks = this.#hooksOfImporter();
    running.set(this.graph.files, this);
    this.graph.open();
    this.#imports.hold();
  }

  release(importer: WorkspaceImports, overdue: Promise<void> | undefined): void {
    if (!this.importers.delete(importer) || !this.#isRunning) return;
    const hooks = this.#hooksOfImporter();
    this.#hooks = hooks ?? this.#hooks;
    if (hooks) return;
    this.#isRunning = false;
    if (running.get(this.graph.files) === this) running.delete(this.graph.files);
    this.graph.dispose(overdue);
    this.#imports.release(overdue);
  }

  /** Packages may import each other in a circle, so counting importers would not do. */
  #hooksOfImporter(): Hooks | undefined {
    const reached = new Set(this.importers);
    for (const importer of reached) {
      if (importer.hooks) return importer.hooks;
      for (const next of importer.importers) reached.add(next);
    }
    return undefined;
  }
}
