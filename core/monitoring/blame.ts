import { dirname, sep } from "node:path";
import { fileURLToPath } from "node:url";
import type { Location } from "../errors/bundle-error.js";
import { ownUrl } from "../files/installation.js";
import { framesOf, prefixesOf } from "../loader/blame.js";
import type { RevisionMeter } from "./revision-meter.js";

const HOST_FOLDER = dirname(fileURLToPath(ownUrl)) + sep;

export interface Culprit {
  readonly meter: RevisionMeter;
  /** The topmost place in its own files. */
  readonly location: Location | undefined;
  /**
   * What ran on top of the stack: its `own` code, or a `package` or code of the `app` that it called. With `context`,
   * the stack does not show the bundle at all, and only the async context does.
   */
  readonly through: "own" | "package" | "app" | "context";
}

export const isOfHost = (file: string): boolean => file.startsWith(HOST_FOLDER);
export const isOfPackage = (file: string): boolean => file.includes(`${sep}node_modules${sep}`);

/**
 * Finds the bundle whose code runs. The stack decides, as a service that was got with `get` runs in its caller's async
 * context. That context tells the revision, and the bundle where the stack has only a library's frames.
 */
export class Blame {
  readonly #current: () => Iterable<RevisionMeter>;
  readonly #app: RevisionMeter;
  readonly #prefixes = new WeakMap<RevisionMeter, readonly string[]>();
  #folders: Map<string, RevisionMeter> | undefined;

  /** `current` gives the revisions that are in use. */
  constructor(current: () => Iterable<RevisionMeter>, app: RevisionMeter) {
    this.#current = current;
    this.#app = app;
  }

  /** Other revisions are in use now. */
  forget(): void {
    this.#folders = undefined;
  }

  /** `author` is the revision in whose async context the stack was taken. */
  of(stack: object, author: RevisionMeter | undefined): Culprit | undefined {
    const frames = framesOf(stack).filter(({ file }) => !isOfHost(file));
    const owners = frames.map(({ file }) => this.ownerOf(file, author));
    const isApps = ({ file }: Location, at: number): boolean => !owners[at] && !isOfPackage(file);
    const depth = owners.findIndex(Boolean);
    const above = depth < 0 ? frames : frames.slice(0, depth);
    const inApp = above.some(isApps);
    if (inApp && author === this.#app) return undefined;
    // The code of a bundle in memory lies in the app's files.
    if (inApp && author && author.folder === undefined)
      return {
        meter: author,
        location: above.find(isApps),
        through: isApps(above[0] as Location, 0) ? "own" : "package",
      };
    const meter = owners[depth];
    if (!meter)
      return author && author !== this.#app && !inApp
        ? { meter: author, location: undefined, through: "context" }
        : undefined;
    const location = frames.find(({ file }, at) => owners[at] === meter && this.isOwn(file, author));
    return { meter, location, through: inApp ? "app" : location === frames[0] ? "own" : "package" };
  }

  /** Whether it is a bundle's own file, and not one of its packages. A bundle may itself lie in `node_modules`. */
  isOwn(file: string, author: RevisionMeter | undefined): boolean {
    const owner = this.ownerOf(file, author);
    const isInside = (prefix: string): boolean =>
      file.startsWith(prefix) && !isOfPackage(file.slice(prefix.length - 1));
    return owner !== undefined && this.#prefixesOf(owner).some(isInside);
  }

  /** The revision in whose folder the file lies. Where several share the folder, `author` is preferred. */
  ownerOf(file: string, author?: RevisionMeter): RevisionMeter | undefined {
    this.#folders ??= new Map(
      [...this.#current()].flatMap((meter) => this.#prefixesOf(meter).map((prefix) => [prefix, meter] as const)),
    );
    const authors = author ? this.#prefixesOf(author) : [];
    // The innermost first, as one bundle may lie within another.
    for (let end = file.lastIndexOf(sep); end > 0; end = file.lastIndexOf(sep, end - 1)) {
      const prefix = file.slice(0, end + 1);
      const found = authors.includes(prefix) ? author : this.#folders.get(prefix);
      if (found) return found;
    }
    return undefined;
  }

  #prefixesOf(meter: RevisionMeter): readonly string[] {
    const prefixes = this.#prefixes.get(meter) ?? prefixesOf({ name: "", folder: meter.folder });
    this.#prefixes.set(meter, prefixes);
    return prefixes;
  }
}
