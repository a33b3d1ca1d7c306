import type { Cache } from "../files/cache.js";
import type { Bundle } from "../lifecycle/types.js";
import type { ChangeTarget } from "../lifecycle/updates/change.js";
import type { Owner } from "../loader/errors.js";
import { Lookups } from "../loader/resolution/lookups.js";
import type { SourceFiles, Surroundings } from "../loader/source-files.js";
import type { Source } from "../loader/types.js";
import { changeFinder, Workspaces } from "../loader/workspaces.js";

const NONE: ReadonlyMap<string, string> = new Map();

/** Knows which files outside their folders a host's bundles have read, so that all who import one change together. */
export class OutsideFiles {
  readonly #target: ChangeTarget;
  readonly #common: Omit<Surroundings, "lookups">;
  readonly #workspaces = new Workspaces();
  /** By manifest, the files of each source that has read any. */
  readonly #readers = new WeakMap<Owner, SourceFiles>();

  constructor(
    target: ChangeTarget,
    cache: Cache | undefined,
    given: Pick<Surroundings, "shared" | "sandboxes">,
    onRead: () => void,
  ) {
    this.#target = target;
    this.#common = {
      cache,
      ...given,
      warn: (message) => target.warn(message),
      workspace: (folder, importer, surroundings) => this.#workspaces.filesIn(folder, importer, surroundings),
      reachedOut: (files) => {
        this.#readers.set(files.owner, files);
        onRead();
      },
    };
  }

  /** For the sources that are opened together. */
  surroundings(): Surroundings {
    return { ...this.#common, lookups: new Lookups() };
  }

  /** By path, the hash of what the source found there. */
  readBy(source: Source): ReadonlyMap<string, string> {
    const files = this.#readers.get(source.manifest);
    return files ? new Map([...files.withWorkspaces()].flatMap(({ outside }) => [...outside])) : NONE;
  }

  /** Where an update takes in a changed file from outside its bundle, adds updates for all others that import the file. */
  async withCoImporters(
    update: ReadonlyMap<Bundle, Source>,
    leaving: readonly Bundle[],
    open: (location: string) => Promise<Source>,
  ): Promise<Map<Bundle, Source>> {
    const changesOf = changeFinder();
    const filesOf = (bundle: Bundle): SourceFiles | undefined =>
      this.#readers.get(this.#target.sourceOf(bundle).manifest);
    const outdated = new WeakSet<SourceFiles>();
    const changed = new Set<string>();
    const all = new Map(update);
    for (const [bundle, source] of all) {
      this.#workspaces.avoid(source.manifest, outdated);
      const known = changed.size;
      for (const files of filesOf(bundle)?.withWorkspaces() ?? []) {
        const paths = changesOf(files);
        if (paths.length > 0) outdated.add(files);
        for (const path of paths) changed.add(path);
      }
      for (const other of changed.size > known ? this.#target.bundles() : []) {
        const files = all.has(other) || leaving.includes(other) ? undefined : filesOf(other);
        const isAffected = files && changesOf(files).some((path) => changed.has(path));
        if (isAffected && other.location !== undefined) all.set(other, await open(other.location));
      }
    }
    return all;
  }
}
