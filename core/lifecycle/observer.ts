import type { BundleError } from "../errors/bundle-error.js";
import type { Meter } from "../tasks/meter.js";
import type { Activation } from "./bundles/activation.js";
import type { BundleRecord } from "./bundles/record.js";
import type { LinkedRevision } from "./bundles/revision.js";
import type { Logger } from "./types.js";

/** What the lifecycle tells monitoring, beside its events. `overdue` ends with the last call that still runs in the code. */
export interface Observer {
  meterOf(revision: LinkedRevision): Meter;
  /** Gives the logger for a context. `logger` gets its lines too. */
  loggerOf(activation: Activation, logger: Logger): Logger;
  starting(activation: Activation): void;
  /** Its modules have been evaluated, and its activator is next. */
  loaded(activation: Activation): void;
  started(activation: Activation, error?: BundleError): void;
  /** The activation has handed this state over to the next. */
  handedOver(activation: Activation, state: unknown): void;
  stopped(revision: LinkedRevision, overdue: Promise<void> | undefined): void;
  /** The host has let go of the revision for good. */
  dropped(revision: LinkedRevision, overdue: Promise<void> | undefined): void;
  /** A transaction begins to replace these. Gives the function to call at its end. */
  reloading(bundles: readonly BundleRecord[]): (error?: unknown) => void;
  /** It is started again after a crash. */
  restarting(bundle: BundleRecord): void;
}
