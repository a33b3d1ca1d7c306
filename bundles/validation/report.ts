import type { State } from "bundlehost.items";
import type { CheckResult, ValidationSummary } from "./validation.js";

/** Turns results into text as they come. */
export interface Report {
  results(results: readonly CheckResult[]): string;
  /** What is left for standard output, and for standard error. */
  end(summary: ValidationSummary, target: State | undefined): { out: string; err: string };
}

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? "" : "s"}`;

function summarise(
  { items, unreached, results, errors, warnings }: ValidationSummary,
  target: State | undefined,
): string {
  const failed = errors + warnings;
  const kinds = failed > 0 ? ` (${count(errors, "error")}, ${count(warnings, "warning")})` : "";
  const hint =
    unreached > 0 && !target ? " Rules reach endorsed items only; --status <target> reviews the others too." : "";
  return (
    `${count(results, "result")} for ${count(items - unreached, "item")}: ${results - failed} passed, ${failed} failed${kinds}.\n` +
    `Items that no rule reached: ${unreached} of ${items}.${hint}\n`
  );
}

export function jsonReport(): Report {
  let separator = "[";
  function line({ item, ...result }: CheckResult): string {
    const record = { id: item.id, item: item.name, type: item.type, ...result };
    const text = `${separator}\n  ${JSON.stringify(record)}`;
    separator = ",";
    return text;
  }
  return {
    results: (results) => results.map(line).join(""),
    end: (summary, target) => ({ out: summary.results > 0 ? "\n]\n" : "[]\n", err: summarise(summary, target) }),
  };
}

/** Text from a file must not move the cursor or start a line of its own. */
const printable = (text: string): string => text.replace(/\p{Cc}+/gu, " ");

export function textReport(color: boolean): Report {
  const paint = (code: number, text: string): string => (color ? `\u001b[${code}m${text}\u001b[0m` : text);
  const marks = { error: paint(31, "✗ error  "), warning: paint(33, "! warning") };
  let shown: CheckResult["item"] | undefined;
  function line({ item, check, description, severity, message }: CheckResult): string {
    const head =
      item === shown ? "" : `${paint(1, printable(item.name))} ${paint(2, printable(`(${item.type}, ${item.id})`))}\n`;
    shown = item;
    const about = description ? `${" ".repeat(13)}${paint(2, printable(description))}\n` : "";
    return `${head}  ${marks[severity]}  ${printable(message ? `${check}: ${message}` : check)}\n${about}`;
  }
  return {
    results: (results) =>
      results
        .filter(({ passed }) => !passed)
        .map(line)
        .join(""),
    end: (summary, target) => ({ out: (shown ? "\n" : "") + summarise(summary, target), err: "" }),
  };
}
