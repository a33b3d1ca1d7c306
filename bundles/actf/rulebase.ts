import type { Environment } from "./environment.js";
import type { ClassRules } from "./rules.js";
import type { Scope } from "./scope.js";
import type { Validator } from "./services.js";
import type { Setting } from "./setting.js";
import type { Tag } from "./tag.js";

/** An element with an `enable` attribute. */
export interface Switch {
  readonly tag: Tag;
  readonly enabled: Setting<boolean> | undefined;
}

export interface Ruleset extends Switch {
  readonly classes: readonly ClassRules[];
}

/** An execution point: one walk over the components, with its rulesets. */
export interface Point {
  readonly rulebase: Rulebase;
  readonly name: string | undefined;
  readonly validator: Validator;
  readonly rulesets: readonly Ruleset[];
  readonly transitions: Transition[];
}

export interface Transition {
  readonly target: Rulebase;
  readonly points: readonly Point[];
  matches(className: string): boolean;
}

/** A rulebase with its model and services found, and its rules compiled. */
export interface Rulebase extends Switch {
  readonly modelName: string;
  readonly env: Environment;
  readonly scope: Scope;
  readonly points: Point[];
}
