import { type BundleError, token } from "bundlehost";
import type { Item, ItemSource, RuleSet, State } from "bundlehost.items";

/** A rule set to check or run. */
export interface Rules extends RuleSet {
  /** The file that it was read from. Without one it counts as typed into the registry, and is not trusted. */
  readonly file?: string;
}

export interface ValidationRequest {
  readonly rules: readonly Rules[];
  readonly source: ItemSource;
  /** By default, all of the source's. */
  readonly items?: readonly Item[];
  /** Reviews every item as if for this state. Without it, current endorsements are audited. */
  readonly status?: State;
  /** The id of the one authority whose endorsements and rule sets count. Without it, those of all do. */
  readonly authority?: string;
  readonly signal?: AbortSignal;
}

export type Severity = "error" | "warning";

export interface CheckResult {
  readonly item: Item;
  readonly check: string;
  /** What the check says of itself, if anything. */
  readonly description?: string;
  /** The id of the authority whose rule set has the check; absent for a registry-wide one. */
  readonly authority?: string;
  readonly validator: string;
  readonly severity: Severity;
  readonly passed: boolean;
  readonly message: string;
}

export interface ValidationSummary {
  readonly items: number;
  /** How many items no rule reached. */
  readonly unreached: number;
  readonly results: number;
  /** How many checks failed, by severity. */
  readonly errors: number;
  readonly warnings: number;
}

export interface Validation {
  /** Every mistake in a rule set, each with its line, cause and fix. */
  check(rules: Rules): Promise<BundleError[]>;
  /** Gives `report` the results, a batch of items at a time. Throws before it starts if a rule set has mistakes. */
  run(request: ValidationRequest, report: (results: readonly CheckResult[]) => unknown): Promise<ValidationSummary>;
  /** The installed validators, by name. */
  validators(): Promise<{ readonly name: string; readonly description: string }[]>;
}

export const Validation = token<Validation>("validation");
