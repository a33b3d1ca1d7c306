export { Actf, type Checker, type Failure, type FailureLocation, type Options, type Severity } from "./actf.js";
export { type ClassTest, type Entry, Model, type Place } from "./model.js";
export { type CodeProcessor, Parameter, type ParameterType, type WantedType } from "./parameter.js";
export type { RuleElement, Script, ScriptSession, ValidationRun } from "./services.js";
export { CollectionIterator, RuleFactory, ScriptLanguage, Validator } from "./services.js";
