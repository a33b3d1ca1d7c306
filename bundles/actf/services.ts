// Each of these is found by its service property `name`, which may be a list.
import { type Location, token } from "bundlehost";
import type { Failure, FailureLocation } from "./actf.js";
import type { Place } from "./model.js";

export interface ValidationRun {
  /** Each once, parents first, without those that are ignored or handed to another rulebase. */
  readonly components: readonly Place[];
  /** Applies the execution point's rulesets to these. */
  check(components: readonly Place[]): Failure[];
  locate(component: Place): FailureLocation;
}

/** What `actf:validator` names. It chooses the components to check, and may add failures of its own. */
export interface Validator {
  validate(run: ValidationRun): Failure[];
}

export interface RuleElement {
  readonly name: string;
  /** By local name, with aliases replaced. */
  readonly attributes: Readonly<Record<string, string>>;
  readonly text: string;
  readonly location: Location;
}

/** What `actf:ruleFactory` names. */
export interface RuleFactory {
  /**
   * A test for this element, which gives true, or else false or a message; `undefined` makes it a standard rule. The
   * engine sees to `severity`, `message`, `enable`, `polymorphic`, `id` and `name`.
   */
  createRule(element: RuleElement): ((component: unknown) => boolean | string) | undefined;
}

/** What `actf:iterator` names. */
export interface CollectionIterator {
  /** `undefined` if the value is not of the kind that it can go through. */
  iterate(value: unknown): Iterable<unknown> | undefined;
}

export interface Script {
  readonly code: string;
  /** Where the code begins. */
  readonly location: Location;
  readonly imports?: readonly string[];
}

/** One set of global variables. The engine keeps the time limit, so all of this must be synchronous. */
export interface ScriptSession {
  /** Runs a script for what it declares. */
  execute(script: Script): void;
  /** The function that runs a script and gives its result. */
  compile(script: Script): () => unknown;
  set(name: string, value: unknown): void;
  get(name: string): unknown;
}

/** What `actf:scriptlang` names. */
export interface ScriptLanguage {
  /** Throws a `BundleError` if the script cannot be run. `atStart`: it is one for `execute`. */
  check(script: Script, atStart: boolean): void;
  open(): ScriptSession;
}

export const Validator = token<Validator>("actf.validator");
export const RuleFactory = token<RuleFactory>("actf.ruleFactory");
export const CollectionIterator = token<CollectionIterator>("actf.iterator");
export const ScriptLanguage = token<ScriptLanguage>("actf.scriptLanguage");
