import type { Environment } from "./environment.js";
import type { Parameter } from "./parameter.js";
import { compilePattern } from "./pattern.js";
import { derived, isLate, numberSetting, resolved, type Setting, unresolved } from "./setting.js";
import { splitOutside } from "./split.js";
import type { Tag } from "./tag.js";
import { asBoolean, asNumber, asText, isNull, show } from "./values.js";

/** Gives nothing if the value passes, and otherwise what it must do, as "be at least 3". */
export type Constraint = (value: unknown, subject: unknown) => string | undefined;

type Compiler = (tag: Tag, env: Environment) => Constraint;

const COMPILERS: Readonly<Record<string, Compiler>> = {
  instanceof: instanceOf,
  min: (tag, env) => bound(tag, "min", env),
  max: (tag, env) => bound(tag, "max", env),
  range,
  eq: (tag, env) => equality(tag, "eq", env),
  neq: (tag, env) => equality(tag, "neq", env),
  regexp,
};

export const CONSTRAINTS = Object.keys(COMPILERS);

export function compileConstraints(tag: Tag, env: Environment): Constraint[] {
  refuseCrossedBounds(tag, "max", tag.get("min"), tag.get("max"));
  return Object.entries(COMPILERS).flatMap(([attribute, compile]) => (tag.has(attribute) ? [compile(tag, env)] : []));
}

function refuseCrossedBounds(tag: Tag, attribute: string, low: string | undefined, high: string | undefined): void {
  if ((asNumber(low) ?? Number.NEGATIVE_INFINITY) <= (asNumber(high) ?? Number.POSITIVE_INFINITY)) return;
  throw tag.problem(attribute, `no value is at least ${low} and at most ${high}`, "swap the two");
}

function bound(tag: Tag, attribute: "min" | "max", env: Environment): Constraint {
  const setting = numberSetting(tag.get(attribute) as string, attribute, tag.locate(attribute), env);
  return (value, subject) => {
    const [number, limit] = [asNumber(value), setting(subject)];
    if (number !== undefined && (attribute === "min" ? number >= limit : number <= limit)) return undefined;
    return `be ${number === undefined ? "a number of " : ""}at ${attribute === "min" ? "least" : "most"} ${limit}`;
  };
}

function range(tag: Tag, env: Environment): Constraint {
  const bounds = rangeSetting(tag, env);
  return (value, subject) => {
    const [number, [low, high]] = [asNumber(value), bounds(subject)];
    if (number !== undefined && number >= low && number <= high) return undefined;
    return `be ${number === undefined ? "a number " : ""}from ${low} to ${high}`;
  };
}

function rangeSetting(tag: Tag, env: Environment): Setting<readonly [number, number]> {
  const location = tag.locate("range");
  const text = tag.get("range") as string;
  const ends = splitOutside(text, ",").map((end) => env.aliases.inValue(end, location));
  if (ends.length === 2) {
    refuseCrossedBounds(tag, "range", ends[0], ends[1]);
    const [low, high] = ends.map((end) => numberSetting(end, "range", location, env)) as [
      Setting<number>,
      Setting<number>,
    ];
    return (subject) => [low(subject), high(subject)];
  }
  const parameter = env.parameter(text, location, { several: true });
  if (!parameter.isScriptCode || parameter.expressions.length !== 2) {
    throw tag.problem("range", `"${text}" is not a range`, 'write the two ends with a comma between, as "1, 10"');
  }
  return (subject) => {
    const values = parameter.resolveAll(["number", "number"], subject);
    if (!values) throw unresolved(parameter, "range");
    return values as [number, number];
  };
}

function equality(tag: Tag, attribute: "eq" | "neq", env: Environment): Constraint {
  const parameter = env.parameter(tag.get(attribute) as string, tag.locate(attribute));
  const literal = !isLate(parameter) && !parameter.isPublicFieldName;
  return (value, subject) => {
    const other = literal ? literalLike(value, parameter) : resolved(parameter, attribute, "any", subject);
    // A missing value differs from everything, but it is no more what `neq` asks for than what `min` does.
    const passes = attribute === "eq" ? equal(value, other) : !isNull(value) && !equal(value, other);
    if (passes) return undefined;
    if (attribute === "eq") return isNull(other) ? "be absent" : `be ${show(other)}`;
    return isNull(value) ? "have a value" : `not be ${show(other)}`;
  };
}

/** The literal, as the type of the value that it is compared with. */
function literalLike(value: unknown, parameter: Parameter): unknown {
  return parameter.resolve(typeof value === "string" ? "string" : "any");
}

function equal(value: unknown, other: unknown): boolean {
  if (isNull(value) || isNull(other)) return isNull(value) && isNull(other);
  const numeric = (side: unknown): boolean => typeof side === "number" || typeof side === "bigint";
  if (numeric(value) || numeric(other)) return asNumber(value) !== undefined && asNumber(value) === asNumber(other);
  if (typeof value === "boolean" || typeof other === "boolean") return asBoolean(value) === asBoolean(other);
  return value === other || (asText(value) !== undefined && asText(value)?.normalize() === asText(other)?.normalize());
}

function regexp(tag: Tag, env: Environment): Constraint {
  const compile = (source: string) => ({
    source,
    matches: compilePattern(source.normalize(), tag.locate("regexp"), env.limit),
  });
  const setting = derived(tag, "regexp", env, compile, true) as Setting<ReturnType<typeof compile>>;
  return (value, subject) => {
    const [text, { source, matches }] = [asText(value), setting(subject)];
    return text !== undefined && matches(text.normalize()) ? undefined : `match ${source}`;
  };
}

function instanceOf(tag: Tag, env: Environment): Constraint {
  const compile = (name: string) => ({ name, test: env.classes.test(name.trim(), tag.locate("instanceof")) });
  const setting = derived(tag, "instanceof", env, compile) as Setting<ReturnType<typeof compile>>;
  return (value, subject) => {
    const { name, test } = setting(subject);
    return !isNull(value) && test(value, false) ? undefined : `be an instance of ${name}`;
  };
}
