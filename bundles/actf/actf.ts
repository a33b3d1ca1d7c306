import { token } from "bundlehost";

export const SEVERITIES = ["ERROR", "WARNING", "INFO"] as const;
export type Severity = (typeof SEVERITIES)[number];

export interface FailureLocation {
  readonly file?: string;
  readonly line?: number;
  readonly column?: number;
  /** The way to the component, such as `/html/body/img[2]` or `$.users[0]`. */
  readonly path: string;
}

export interface Failure {
  readonly severity: Severity;
  readonly message: string;
  readonly location: FailureLocation;
  /** The rule's own, if it has them. */
  readonly id?: string;
  readonly name?: string;
}

export interface ActfOptions {
  /** The execution point to run. By default, all of them. */
  readonly point?: string;
  /** The model to use if the rulebase names none. By default, the one that suits the file or object. */
  readonly model?: string;
  /** Model configuration files, which add to the model's own. */
  readonly configurations?: readonly string[];
}

/** A rulebase that has been read and checked, for use on many objects. Its scripts keep their variables between them. */
export interface Checker {
  /** The name of its model. */
  readonly model: string;
  check(root: unknown, file?: string): Failure[];
}

/**
 * Runs rulebases, each named by the path of its file. A rulebase can hold scripts, so that path must come from
 * somebody who may run code here.
 *
 * @example
 * const failures = await services.use(Actf, (actf) => actf.validateFile("rules.xml", "page.html"));
 */
export interface Actf {
  validateFile(rulebase: string, file: string, options?: ActfOptions): Promise<Failure[]>;
  validate(rulebase: string, root: unknown, options?: ActfOptions): Promise<Failure[]>;
  /** The checker goes on with the services that it found: prepare again when they are reloaded. */
  prepare(rulebase: string, options?: ActfOptions): Promise<Checker>;
}

export const Actf = token<Actf>("actf.engine");
