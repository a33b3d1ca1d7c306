import { missingModule } from "../deploy/missing-module.js";
import { type BundleError, displayPath } from "../errors/bundle-error.js";
import { BundleHandle } from "../host/bundle-handle.js";
import type { Command } from "../host/command.js";
import { survey } from "../host/survey.js";
import type { Bundle } from "../lifecycle/types.js";
import { mistypedConfig, shippedRequirements, skippedFolders, unnamedActivator } from "./findings.js";
import { hostingOf, isBroughtAlong, presentOnly } from "./hosting.js";
import { count, errorJson, errorText, paint, printable, type Style } from "./output.js";
import { SOURCES } from "./run.js";

interface Status {
  readonly rows: readonly { readonly bundle: Bundle; readonly problem?: BundleError }[];
  readonly errors: readonly BundleError[];
  /** Folders that hold no manifest. */
  readonly skipped: readonly string[];
  readonly warnings: readonly string[];
}

export const statusCommand: Command = {
  description: "Say whether each bundle can run, and why not, without running any",
  arguments: SOURCES,
  options: { "--all": "list the shipped bundles too" },
  async run({ args, options, json, color, stdout }): Promise<number> {
    const hosting = hostingOf(args, options);
    const { bundles, errors } = await survey(presentOnly(hosting));
    const listsAll = options.all || args.length === 0;
    const rows = bundles
      .filter(({ bundle, problem }) => listsAll || problem || !isBroughtAlong(bundle, hosting))
      .map(({ bundle, problem }) => ({
        bundle,
        problem: problem ?? missingModule(BundleHandle.recordOf(bundle).manifest),
      }));
    const installed = bundles.map(({ bundle }) => bundle);
    const warnings = [
      ...mistypedConfig(hosting, installed),
      ...new Set(installed.flatMap((each) => shippedRequirements(each, () => installed))),
      ...installed.flatMap((each) => unnamedActivator(each) ?? []),
    ];
    const status = { rows, errors, skipped: skippedFolders(hosting), warnings };
    stdout.write(`${json ? asJson(status) : asText(status, color)}\n`);
    return problemsOf(status).length > 0 ? 1 : 0;
  },
};

function problemsOf({ rows, errors }: Status): BundleError[] {
  return [...rows.flatMap(({ problem }) => problem ?? []), ...errors];
}

function asJson({ rows, errors, skipped, warnings }: Status): string {
  const bundles = rows.map(({ bundle: { name, version, state, location, shared, descriptor }, problem }) => {
    const { activation } = descriptor;
    return {
      name,
      version,
      state,
      location,
      shared: shared || undefined,
      activation,
      canRun: !problem,
      problem: problem && errorJson(problem),
    };
  });
  return JSON.stringify({ bundles, errors: errors.map(errorJson), skipped, warnings }, undefined, 2);
}

function asText(status: Status, color: boolean): string {
  const { rows, skipped, warnings } = status;
  const line = (style: Style, verdict: string, text: string): string =>
    `${paint(color, style, verdict.padEnd(10))}  ${printable(text)}`;
  const width = rows.reduce((widest, { bundle }) => Math.max(widest, `${bundle.name} ${bundle.version}`.length), 0);
  const table = [
    ...rows.map(({ bundle: { name, version, shared, location = "" }, problem }) => {
      const text = `${`${name} ${version}`.padEnd(width)}  ${shared ? "shared by the app" : displayPath(location)}`;
      return problem ? line("red", "cannot run", text) : line("green", "ok", text);
    }),
    ...skipped.map((folder) => line("yellow", "skipped", `${displayPath(folder)} has no bundle.yaml`)),
    ...warnings.map((warning) => line("yellow", "warning", warning)),
  ];
  const problems = problemsOf(status);
  const total = `${count(rows.length, "bundle")}, ${count(problems.length, "problem")}`;
  return [table.join("\n"), ...problems.map(errorText), total].filter(Boolean).join("\n\n");
}
