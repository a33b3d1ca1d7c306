export * from "./internal.js";
export type { CheckResult, Rules, Severity, ValidationRequest, ValidationSummary } from "./validation.js";
export { Validation } from "./validation.js";
export type { Check, Subject, Validator, Verdict } from "./validator.js";
export { validator } from "./validator.js";
