import { token } from "bundlehost";
import type { FailureLocation } from "./actf.js";

/** A path to something deeper begins with an ellipsis, which keeps the work for each failure constant. */
export const MAX_PATH_STEPS = 32;

/** A value, and the way by which it was reached. */
export interface Place {
  readonly value: unknown;
  /** Absent at the root. */
  readonly parent?: Place;
  readonly key?: string | number;
}

export type ModelEntry = readonly [key: string | number, value: unknown];

/** `exact`: a subclass does not count. */
export type ClassTest = (value: unknown, exact: boolean) => boolean;

/**
 * A kind of object graph that rules can check. Register it with the properties `name` (one or several, as rulebases
 * call it) and, if it reads files, `extensions` (such as `[".ini"]`).
 */
export interface Model {
  /** The path of its configuration file: aliases, and what to ignore. */
  readonly configuration?: string;
  /** For suggestions, when a rulebase names a class that `classTest` does not know. */
  readonly classNames?: readonly string[];
  /** If its components have these properties only: how many parameters each takes. Others are then mistakes. */
  readonly properties?: ReadonlyMap<string, number>;
  /** Lesser components, such as attributes, that only rules for these very classes are applied to. */
  readonly parts?: { readonly classes: readonly string[]; of(component: unknown): Iterable<ModelEntry> };
  /** Awaited before a rulebase is read for it. */
  prepare?(): Promise<void>;
  /** The root of what a file holds. */
  read?(file: string): unknown;
  children(component: unknown): Iterable<ModelEntry>;
  /** The full name of a value's own class; `undefined` if the value is foreign to this model. */
  classOf(value: unknown): string | undefined;
  /** `undefined` if it has no such class. */
  classTest(name: string): ClassTest | undefined;
  /** Of the classes that rules are written for, those that match nothing and look mistyped, each with a hint. */
  misspelt?(classNames: readonly string[], components: readonly unknown[]): ReadonlyMap<string, string>;
  /** A property that the value does not have as a field or method; `undefined` leaves it to those. */
  get?(value: unknown, name: string, args: readonly unknown[]): unknown;
  /** A public constant of a class. */
  constant?(className: string, field: string): unknown;
  /** By default, a path of keys. `idOf` gives the id that the configuration defines for a component. */
  locate?(place: Place, idOf: (component: unknown) => string | undefined): FailureLocation | undefined;
}

export const Model = token<Model>("actf.model");
