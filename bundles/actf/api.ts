export { Actf, type ActfOptions, type Checker, type Failure, type FailureLocation, type Severity } from "./actf.js";
export * from "./internal.js";
export { type ClassTest, Model, type ModelEntry, type Place } from "./model.js";
export { type CodeProcessor, Parameter, type ParameterType, type WantedType } from "./parameter.js";
export type { RuleElement, Script, ScriptSession, ValidationRun } from "./services.js";
export { CollectionIterator, RuleFactory, ScriptLanguage, Validator } from "./services.js";
