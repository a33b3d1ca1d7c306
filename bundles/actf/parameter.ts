import { causeOf } from "./mistake.js";
import { splitOutside } from "./split.js";
import { asBoolean, asNumber, asText, isNull, show } from "./values.js";

export type ParameterType = "UNKNOWN" | "LITERAL_PRIMITIVE" | "REFERENCE_ID" | "METHOD_ALIAS" | "SCRIPT_CODE";

/** What a parameter can be resolved to. `any` takes a literal for what it looks like. */
export type WantedType = "string" | "number" | "boolean" | "any" | (abstract new (...args: never[]) => unknown);

/** Gives parameters their meaning. Each method gives `undefined` for a thing that it does not have. */
export interface CodeProcessor {
  evaluate(code: string, parent: unknown): unknown;
  reference(id: string, parent: unknown): unknown;
  /** Calls each method on the result of the one before. */
  invoke(methods: readonly string[], parent: unknown): unknown;
  /** A public constant, by its class's name and its own. */
  field(name: string): unknown;
}

const FORMS: readonly (readonly [ParameterType, RegExp])[] = [
  ["SCRIPT_CODE", /^\{(.*)\}$/s],
  ["REFERENCE_ID", /^@([\p{L}\p{N}_$.:-]+)$/u],
  ["METHOD_ALIAS", /^!([\p{L}_$][\p{L}\p{N}_$!]*)$/u],
  ["LITERAL_PRIMITIVE", /^'(.*)'$/s],
  ["LITERAL_PRIMITIVE", /^"(.*)"$/s],
];
const FIELD = /^[A-Za-z_$][\w$.]*\.[\w$]+$/;

/**
 * An attribute's value, whose form says what it is, and which becomes a value only when it is known what is wanted.
 *
 * @example
 * new Parameter("42").resolve("number"); // 42
 * new Parameter("42").resolve("string"); // "42"
 */
export class Parameter {
  /** The text of an empty parameter. */
  static readonly EMPTY_VALUE: string = "";
  /** The text of a parameter whose value is not known, and which resolves to nothing. No XML document can spell it. */
  static readonly UNRESOLVED: string = "\0unresolved";

  /** Setting it overrides what the form says. */
  type: ParameterType;
  codeProcessor: CodeProcessor | undefined;
  /** The text without the marks of its form. */
  readonly unresolvedValue: string;
  readonly #quoted: boolean;
  #wrapped: { value: unknown } | undefined;
  #resolved: { value: unknown } | undefined;
  #problem: string | undefined;

  constructor(text: string, codeProcessor?: CodeProcessor, type?: ParameterType) {
    const [found, form] = FORMS.find(([kind, pattern]) => (type ?? kind) === kind && pattern.test(text.trim())) ?? [];
    this.unresolvedValue = form?.exec(text.trim())?.[1] ?? text;
    this.#quoted = found === "LITERAL_PRIMITIVE";
    this.type =
      type ?? found ?? (text === Parameter.UNRESOLVED || FIELD.test(text.trim()) ? "UNKNOWN" : "LITERAL_PRIMITIVE");
    this.codeProcessor = codeProcessor;
  }

  /** Wraps a value as a parameter that is already resolved. */
  static of(value: unknown): Parameter {
    const parameter = new Parameter(asText(value) ?? Parameter.EMPTY_VALUE, undefined, "UNKNOWN");
    parameter.#wrapped = parameter.#resolved = { value };
    return parameter;
  }

  get isScriptCode(): boolean {
    return this.type === "SCRIPT_CODE";
  }

  get isReferenceId(): boolean {
    return this.type === "REFERENCE_ID";
  }

  get isMethodAlias(): boolean {
    return this.type === "METHOD_ALIAS";
  }

  get isPublicFieldName(): boolean {
    return this.type === "UNKNOWN" && this.codeProcessor?.field(this.unresolvedValue.trim()) !== undefined;
  }

  get fieldName(): string | null {
    return this.isPublicFieldName ? this.unresolvedValue.trim() : null;
  }

  get isResolved(): boolean {
    return this.#resolved !== undefined;
  }

  /** What it last resolved to. */
  get resolvedValue(): unknown {
    return this.#resolved?.value ?? null;
  }

  /** Why the last attempt to resolve it failed. */
  get problem(): string | undefined {
    return this.#problem;
  }

  /** Gives null if it cannot be had as that type. `parent` is the object that methods and scripts apply to. */
  resolve(type: WantedType, parent?: unknown): unknown {
    return this.#attempt(() => convert(this.#value(type, parent), type));
  }

  /** Takes it for script expressions with semicolons between, one for each type. Gives null if any fails. */
  resolveAll(types: readonly WantedType[], parent?: unknown): unknown[] | null {
    return this.#attempt(() => {
      const { expressions } = this;
      if (expressions.length !== types.length)
        throw new Error(`it has ${expressions.length} values, not ${types.length}`);
      return types.map((type, index) => convert(this.#processor.evaluate(expressions[index] as string, parent), type));
    });
  }

  /** What `resolveAll` evaluates. */
  get expressions(): string[] {
    return splitOutside(this.unresolvedValue, ";").filter(Boolean);
  }

  toString(): string {
    const text = this.unresolvedValue;
    if (this.isScriptCode) return `{${text}}`;
    return this.isReferenceId ? `@${text}` : this.isMethodAlias ? `!${text}` : text;
  }

  get #processor(): CodeProcessor {
    if (this.codeProcessor) return this.codeProcessor;
    throw new Error("it has no code processor");
  }

  #attempt<T>(resolve: () => T): T | null {
    try {
      const value = resolve();
      this.#resolved = { value };
      this.#problem = undefined;
      return value;
    } catch (error) {
      this.#resolved = undefined;
      this.#problem = causeOf(error);
      return null;
    }
  }

  #value(type: WantedType, parent: unknown): unknown {
    const text = this.unresolvedValue;
    if (this.#wrapped) return this.#wrapped.value;
    if (text === Parameter.UNRESOLVED) throw new Error("its value is not known");
    if (this.isScriptCode) return this.#processor.evaluate(text, parent);
    if (this.isMethodAlias) return this.#processor.invoke(text.split("!").filter(Boolean), parent);
    if (this.isReferenceId) {
      const value = this.#processor.reference(text, parent);
      if (value !== undefined) return value;
      throw new Error(`no script, variable or component has that name; for plain text write '@${text}' in quotes`);
    }
    if (this.isPublicFieldName) return this.#processor.field(text.trim());
    return type === "any" && !this.#quoted ? guess(text) : text;
  }
}

/** Only a number that would be printed as it is written counts as one: `007` and `1.10` may be codes. */
function guess(text: string): unknown {
  if (text === "null") return null;
  if (text === "true" || text === "false") return text === "true";
  return String(asNumber(text)) === text && text !== "undefined" ? Number(text) : text;
}

function convert(value: unknown, type: WantedType): unknown {
  if (type === "any") return value ?? null;
  if (typeof type === "function") {
    if (value instanceof type) return value;
    throw new Error(`it is ${show(value)}, and no ${type.name}`);
  }
  const converted = { string: asText, number: asNumber, boolean: asBoolean }[type](value);
  if (!isNull(converted)) return converted;
  throw new Error(
    `it is ${show(value)}, and not ${{ string: "text", number: "a number", boolean: "true or false" }[type]}`,
  );
}
