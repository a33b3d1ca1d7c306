import { styleText } from "node:util";
import { BundleError, type Command } from "bundlehost";
import { type Actf, type Failure, SEVERITIES, type Severity } from "./actf.js";

const COLOURS = { ERROR: "red", WARNING: "yellow", INFO: "cyan" } as const;
const NOUNS = { ERROR: "error", WARNING: "warning", INFO: "note" };

export function actfCommand(actf: Actf): Command {
  return {
    description: "Check web pages, XML or JSON against an ACTF rulebase",
    arguments: { "<rulebase>": "the XML file of rules; its scripts are run", "<files...>": "what to check" },
    options: {
      "--point <name>": "run this execution point only",
      "--model-config <file>": { description: "more aliases, and what to ignore", repeatable: true },
    },
    async run({ args: [rulebase = "", ...files], options, json, color, stdout, stderr, signal }) {
      if (/\.(html?|json|ya?ml)$/i.test(rulebase)) {
        throw new BundleError("ACTF_INVALID", "this is not a rulebase, which is an XML file", {
          location: { file: rulebase },
          fix: "name the rulebase first, and then the files to check",
        });
      }
      const point = options.point as string | undefined;
      const configurations = options.modelConfig as readonly string[] | undefined;
      const found: Failure[][] = [];
      // A warning about a rulebase comes with every file, and is told once.
      const ofRulebases = new Map<string, Failure>();
      for (const file of files) {
        signal.throwIfAborted();
        try {
          const failures = await actf.validateFile(rulebase, file, { point, configurations });
          for (const each of failures) if (each.location.file !== file) ofRulebases.set(JSON.stringify(each), each);
          const own = failures.filter(({ location }) => location.file === file);
          found.push(own.sort((a, b) => (a.location.line ?? 0) - (b.location.line ?? 0)));
        } catch (error) {
          // One file that cannot be read does not keep the others from being checked.
          if (files.length === 1 || !(error instanceof BundleError) || error.location?.file !== file) throw error;
          stderr.write(`${error.message}\n`);
        }
      }
      const failures = [...ofRulebases.values(), ...found.flat()];
      const lines = json
        ? [JSON.stringify(failures, null, 2)]
        : [...failures.map((each) => line(each, color)), summary(failures, found.length)];
      stdout.write(`${lines.join("\n")}\n`);
      if (found.length < files.length) return 2;
      return failures.some(({ severity }) => severity === "ERROR") ? 1 : 0;
    },
  };
}

function line({ severity, message, location, id, name }: Failure, color: boolean): string {
  const paint = (style: Parameters<typeof styleText>[0], text: string): string =>
    color ? styleText(style, text, { validateStream: false }) : text;
  const place = [location.file, location.line, location.column].filter(Boolean).join(":");
  const rule = (id ?? name) ? ` [${id ?? name}]` : "";
  return `${place}  ${paint(COLOURS[severity], severity)}  ${printable(message + rule)}  ${paint("dim", `at ${printable(location.path)}`)}`;
}

/** Messages quote the checked file, whose control characters must not reach the terminal. */
function printable(text: string): string {
  return text.replace(/[\s\p{Cc}]+/gu, " ");
}

function summary(failures: readonly Failure[], files: number): string {
  const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? "" : "s"}`;
  const of = (severity: Severity): number => failures.filter((failure) => failure.severity === severity).length;
  const counts = SEVERITIES.filter(of).map((severity) => count(of(severity), NOUNS[severity]));
  return `${counts.join(", ") || "No failures"} in ${count(files, "file")}`;
}
