import type { BundleError } from "../errors/bundle-error.js";
import type { Manifest, Permission, Permissions } from "../manifest/types.js";
import type { Meter } from "../tasks/meter.js";
import type { Activity } from "../tasks/task.js";

export type Namespace = Readonly<Record<string, unknown>>;

/**
 * One version of a bundle's content. It reads no code until asked, and remembers what it has read, so that it can be
 * linked again after the files have changed.
 */
export interface Source {
  readonly manifest: Manifest;
  /** The folder or archive that it came from. Installing from there again gives the same bundle. */
  readonly location?: string;
  /** Makes a fresh, not yet evaluated module graph. Cheap: it touches no file. */
  link(revision: Revision, hooks: CodeHooks): Code;
  /** Copies these of its files into memory, so that it can still be run after a later save was refused. */
  keep?(files: Iterable<string>): void;
  readonly sandbox?: Sandbox;
}

/** What the host does with a sandboxed source's permissions. */
export interface Sandbox {
  /** The source as it was opened. Its manifest changes with its grants, so each change makes another source of it. */
  readonly original: Source;
  /** The error with which it would refuse to start, if it waits for approval. */
  readonly unapproved: BundleError | undefined;
  /** A newer version that was refused, if it no longer has to wait. */
  readonly approvedUpgrade: Source | undefined;
  permissions(): Permission[];
  /** As `Bundle.grant`, for the grants alone. They are in effect when it returns. */
  decide(permissions: Permissions | undefined): { readonly change: GrantChange; readonly saved: Promise<void> };
  /** The same version, under the grants as they are now. */
  regranted(): Source;
}

/** What a change of grants means for the version that is installed. */
export type GrantChange = "none" | "gained" | "lost";

/** A source, wired to the bundles that it requires. */
export interface Revision {
  readonly source: Source;
  /** By bundle name. An optional requirement that is not met is absent. Wires may form cycles. */
  readonly wires: ReadonlyMap<string, Revision>;
  /** Linked on first access. */
  readonly code: Code;
}

/** A module of the app that every bundle can import by this name. */
export interface SharedModule {
  readonly name: string;
  readonly version: string | undefined;
  /** Absent if the app gave an object. */
  readonly file?: string;
  /** What bundles in the host's thread get. Without it, they load the file. */
  exports?: object;
}

/** What importing a revision takes of it. */
export interface Exporter {
  readonly source: Pick<Source, "manifest">;
  readonly code: Pick<Code, "exports">;
}

export interface CodeHooks {
  /** Present if the host has metrics. */
  readonly meter?: Meter | undefined;
  /** Reports an error that nobody can catch, such as one thrown in a timer. */
  report(error: BundleError): void;
  /** The `use` call that the running code is a part of, if there is one. */
  currentCall(): Activity | undefined;
  /** The code has died. The host stops the bundle, and starts it again with back-off. */
  crashed(error: BundleError): void;
}

/** The modules of one revision. Dropping it frees them. Failures are `BundleError`s that name the bundle. */
export interface Code {
  /** Evaluates the activator's module, once. Gives `undefined` if there is none. */
  main(): Namespace | undefined | Promise<Namespace | undefined>;
  /** Evaluates the `exports` module, once. Gives `undefined` if there is none. */
  exports(): Namespace | undefined | Promise<Namespace | undefined>;
  /** Compiles both modules with the files that they import, and runs none. */
  compile(): void;
  import(path: string): Promise<Namespace>;
  /** The bundle is about to start, perhaps again. Code begins open. */
  open(): void;
  /**
   * The bundle has stopped: its timers end, and new ones are inert, unless another bundle imports this code. While
   * `overdue` calls still run in it, one-shot timers and the intervals of those calls go on, so that the calls can end.
   */
  close(overdue?: Promise<void>): void;
  /** The revision is dropped, or the host has stopped: as `close`, imported or not. Only `open` undoes it. */
  dispose(overdue?: Promise<void>): void;
  /** From now on, overdue calls in it keep no process alive. */
  unref(): void;
}
