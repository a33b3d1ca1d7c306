import type { Location } from "bundlehost";
import { SEVERITIES, type Severity } from "./actf.js";
import type { Environment } from "./environment.js";
import { mistake, suggest } from "./mistake.js";
import type { Parameter, WantedType } from "./parameter.js";
import { indexOutside } from "./split.js";
import type { Tag } from "./tag.js";
import { asText, show } from "./values.js";

/** An attribute's value for one component. It throws if that cannot be had. */
export type Setting<T> = (subject: unknown) => T;

export function isLate(parameter: Parameter): boolean {
  return parameter.isScriptCode || parameter.isReferenceId || parameter.isMethodAlias;
}

/** Throws where `resolve` gives null. `attribute` names it in the error. */
export function resolved(parameter: Parameter, attribute: string, type: WantedType, subject: unknown): unknown {
  const value = parameter.resolve(type, subject);
  if (parameter.isResolved) return value;
  throw unresolved(parameter, attribute);
}

export function unresolved(parameter: Parameter, attribute: string): Error {
  return new Error(`actf:${attribute}="${parameter}" cannot be worked out: ${parameter.problem}`);
}

export function numberSetting(text: string, attribute: string, location: Location, env: Environment): Setting<number> {
  const parameter = env.parameter(text, location);
  if (isLate(parameter)) return (subject) => resolved(parameter, attribute, "number", subject) as number;
  const value = parameter.resolve("number") as number | null;
  if (value !== null) return () => value;
  throw mistake(location, `actf:${attribute} needs a number, and "${text}" is none`, "write one such as 3 or 0.5");
}

export function flag(tag: Tag, attribute: string, env: Environment): Setting<boolean> | undefined {
  const text = tag.get(attribute);
  if (text === undefined) return undefined;
  const parameter = env.parameter(text, tag.locate(attribute));
  if (isLate(parameter)) return (subject) => resolved(parameter, attribute, "boolean", subject) as boolean;
  const value = parameter.resolve("boolean") as boolean | null;
  if (value !== null) return () => value;
  throw notAFlag(tag, attribute);
}

export function notAFlag(tag: Tag, attribute: string): Error {
  return tag.problem(attribute, `actf:${attribute} cannot be "${tag.get(attribute)}"`, "write true or false");
}

/**
 * An attribute whose text is made into something else: at once if it is a literal, so that a mistake shows early.
 * `scriptOnly`: marks other than braces are part of the text.
 */
export function derived<T>(
  tag: Tag,
  attribute: string,
  env: Environment,
  make: (text: string) => T,
  scriptOnly = false,
): Setting<T> | undefined {
  const text = tag.get(attribute);
  if (text === undefined) return undefined;
  const parameter = env.parameter(text, tag.locate(attribute));
  let last: { text: string; made: T } | undefined;
  if (scriptOnly ? parameter.isScriptCode : isLate(parameter)) {
    return (subject) => {
      const current = resolved(parameter, attribute, "string", subject) as string;
      if (last?.text !== current) last = { text: current, made: make(current) };
      return last.made;
    };
  }
  const made = make(scriptOnly ? text : parameter.unresolvedValue);
  return () => made;
}

export function severity(tag: Tag, env: Environment): Setting<Severity> | undefined {
  return derived(tag, "severity", env, (text) => {
    const found = SEVERITIES.find((known) => known === text.trim().toUpperCase());
    if (found) return found;
    const fix = suggest(text, SEVERITIES, "write ERROR, WARNING or INFO");
    throw tag.problem("severity", `"${text}" is not a severity`, fix);
  });
}

/** A message can be any text, so whatever in it fails to be an alias or an expression stays as it is written. */
export function message(tag: Tag, env: Environment): Setting<string> | undefined {
  const written = tag.raw("message");
  if (!written?.trim()) return undefined;
  const location = tag.locate("message");
  const text = (written.startsWith("%") && env.aliases.inName(written.slice(1), location)) || written;
  const pieces: (string | Parameter)[] = [];
  let done = 0;
  for (let open = text.indexOf("{"); open >= 0; open = text.indexOf("{", done)) {
    const close = indexOutside(text, "}", open + 1);
    if (close < 0) break;
    pieces.push(text.slice(done, open), expression(text.slice(open, close + 1), location, env));
    done = close + 1;
  }
  pieces.push(text.slice(done));
  return (subject) => pieces.map((piece) => (typeof piece === "string" ? piece : fill(piece, subject))).join("");
}

function expression(text: string, location: Location, env: Environment): string | Parameter {
  try {
    return /^\{[\s\d,]*\}$/.test(text) ? text : env.parameter(text, location);
  } catch {
    return text;
  }
}

function fill(parameter: Parameter, subject: unknown): string {
  const value = parameter.resolve("any", subject);
  return parameter.isResolved ? (asText(value) ?? show(value)) : String(parameter);
}
