import type { Compiled } from "../loader/compiler/types.js";
import type { Owner } from "../loader/errors.js";
import type { Syntax } from "../loader/modules/evaluate.js";
import type { Target } from "../loader/resolution/finder.js";
import type { Manifest } from "../manifest/types.js";
import type { HookMode } from "../services/hooks.js";
import type { BundleIdentity } from "../services/types.js";
import type { LogLevel } from "../tasks/meter.js";
import type { LoanOperations, Sent } from "./loans.js";
import type { Parcel, Thrown } from "./parcel.js";
import type { Handle, StandInOperations } from "./stand-ins.js";

/** A revision that the worker may import. Number 0 is its own. */
export interface RevisionData {
  readonly manifest: Manifest;
  readonly wires: readonly (readonly [name: string, revision: number])[];
  /** Otherwise it is defined in memory. */
  readonly files: FilesData | undefined;
}

/** The files of a bundle or of a workspace package. */
export interface FilesData {
  readonly number: number;
  readonly owner: Owner;
  /** The names of the modules that the app shares as objects. */
  readonly sharedObjects: readonly string[];
}

export interface ReferenceData {
  readonly id: number;
  /** Decides among equal rankings, lowest first. */
  readonly age: number;
  readonly name: string;
  readonly properties: Parcel;
  readonly bundle: BundleIdentity | undefined;
  readonly users: readonly BundleIdentity[];
}

export interface Tracked {
  readonly service: Handle;
  readonly reference: ReferenceData;
}

export interface StartData {
  readonly bundle: BundleIdentity;
  readonly config: Parcel;
  readonly handover: Parcel;
}

export type TrackerEvent = "added" | "modified" | "leaving" | "removed";
export type { LogLevel };
export type BundleFact = "state" | "condition" | "problem" | "location" | "config" | "started";

/** The host reads and compiles for the worker, so a new worker runs the same code whatever is on disk by then. */
export interface CodeOperations {
  revision(revision: number): RevisionData;
  // These are as in `SourceFiles`. `files` is the number of a `FilesData`.
  find(files: number, specifier: string, importer: string, syntax: Syntax): { target?: Target; workspace?: FilesData };
  hasTypes(files: number, specifier: string, importer: string): boolean;
  isCommonjsToTsc(files: number, file: string): boolean;
  compiled(files: number, file: string): Compiled;
  read(files: number, file: string): Compiled;
  exports(revision: number): Promise<Handle | undefined>;
  sharedObject(name: string): { members: Handle; refused: string[] };
  report(error: Thrown): void;
  /** The worker has written this to its `console`. */
  printed(level: LogLevel, text: string): void;
}

/** Each `id` is the worker's number for one thing that it holds: a registration, a tracker, a callback. */
export interface ServiceOperations {
  register(id: number, name: string, service: Handle, properties: Parcel): ReferenceData;
  registerFactory(
    id: number,
    name: string,
    scope: "bundle" | "prototype" | undefined,
    properties: Parcel,
  ): ReferenceData;
  setProperties(id: number, properties: Parcel): ReferenceData;
  unregister(id: number): Promise<void>;
  get(name: string, filter: string | undefined): Handle;
  findService(name: string, filter: string | undefined): Handle;
  all(name: string, filter: string | undefined): Handle[];
  use(id: number, name: string, filter: string | undefined): Promise<void>;
  useAll(id: number, name: string, filter: string | undefined): Promise<void>;
  wake(name: string): Promise<void>;
  track(id: number, name: string, filter: string | undefined): Tracked[];
  references(name: string | undefined, filter: string | undefined): ReferenceData[];
  acquire(name: string, service: number): Handle;
  release(service: number): boolean;
  create(id: number, name: string, filter: string | undefined): Handle;
  /** Closes a tracker, or releases what `create` gave. False if that was done before. */
  end(id: number): boolean;
}

export interface ContextOperations {
  fact(name: BundleFact): Parcel;
  dataFolder(): string;
  log(level: LogLevel, bindings: Parcel, args: Parcel[]): void;
  onStop(id: number): void;
  cancelOnStop(id: number): void;
  onHandover(id: number): void;
  callHook(
    id: number,
    mode: HookMode,
    name: string,
    args: readonly Sent[],
    options: { timeout?: number; filter?: string; hasSignal: boolean },
  ): Promise<Sent>;
  abortHook(id: number): void;
}

export type HostOperations = StandInOperations &
  LoanOperations &
  CodeOperations &
  ServiceOperations &
  ContextOperations;

export interface ActivatorOperations {
  evaluate(): Promise<void>;
  start(data: StartData): Promise<void>;
  stop(): Promise<void>;
  /** Offers the activator what its `start` or `stop` last threw. */
  handleException(): Promise<boolean>;
  /** Ends the bundle's timers. Those of overdue calls go on. */
  close(overdue: boolean): Promise<void>;
}

export interface CallbackOperations {
  abort(reason: Thrown): void;
  runOnStop(id: number): Promise<void>;
  runHandover(id: number): Promise<Parcel>;
}

export interface ServiceCallbacks {
  used(id: number, services: readonly Handle[]): Promise<void>;
  tracked(id: number, event: TrackerEvent, tracked: Tracked): Promise<void>;
  make(id: number, consumer: BundleIdentity | undefined): Handle;
  unmake(id: number, service: Handle, consumer: BundleIdentity | undefined): Promise<void>;
}

export type WorkerOperations = StandInOperations &
  LoanOperations &
  ActivatorOperations &
  CallbackOperations &
  ServiceCallbacks;
