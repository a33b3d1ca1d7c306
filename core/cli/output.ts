import { inspect } from "node:util";
import { BundleError, messageOf } from "../errors/bundle-error.js";

const CODES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33 } as const;

export type Style = keyof typeof CODES;

export function wantsColor(stream: NodeJS.WriteStream): boolean {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  if (NO_COLOR) return false;
  if (FORCE_COLOR !== undefined) return FORCE_COLOR !== "0" && FORCE_COLOR !== "false";
  return stream.isTTY === true && TERM !== "dumb";
}

export function paint(color: boolean, style: Style | undefined, text: string): string {
  return color && style ? `\u001b[${CODES[style]}m${text}\u001b[0m` : text;
}

/** Text from files must not drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n\t]/gu, (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`);
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

/** A `BundleError` is written for people. Anything else is a fault in code, and needs its stack. */
export function errorText(error: unknown): string {
  return printable(error instanceof BundleError ? error.message : inspect(error));
}

export function errorJson(error: unknown): object {
  if (!(error instanceof BundleError)) return { message: messageOf(error), stack: (error as Error | undefined)?.stack };
  const { code, bundle, message, location, fix } = error;
  return { code, bundle, message, location, fix };
}

export function printError(error: unknown, json: boolean): void {
  const label = paint(wantsColor(process.stderr), "red", "error:");
  process.stderr.write(`${json ? JSON.stringify({ error: errorJson(error) }) : `${label} ${errorText(error)}`}\n`);
}
