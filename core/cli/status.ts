import { missingModule } from "../deploy/missing-module.js";
import { ON_SKIP } from "../deploy/options.js";
import { type BundleError, displayPath } from "../errors/bundle-error.js";
import { BundleHandle } from "../host/bundle-handle.js";
import type { Command } from "../host/command.js";
import { survey } from "../host/survey.js";
import type { Bundle } from "../lifecycle/types.js";
import type { Manifest } from "../manifest/types.js";
import { mistypedConfig, shippedRequirements, unnamedActivator } from "./findings.js";
import { type Hosting, hostingOf, isBroughtAlong, presentOnly } from "./hosting.js";
import { count, errorJson, errorText, paint, printable, type Style } from "./output.js";
import { SOURCES } from "./run.js";
import { emptyHostManifests, leftOutOfCore, passedOver, type Skipped } from "./status-findings.js";
import { osgiWarnings } from "./status-osgi.js";

interface Row {
  readonly bundle: Bundle;
  readonly problem?: BundleError;
}

interface Status {
  readonly rows: readonly Row[];
  readonly errors: readonly BundleError[];
  readonly skipped: readonly Skipped[];
  readonly warnings: readonly string[];
}

export const statusCommand: Command = {
  description: "Say whether each bundle can run, and why not, without running any",
  arguments: SOURCES,
  options: { "--all": "list the shipped bundles too" },
  async run({ args, options, json, color, stdout }): Promise<number> {
    const hosting = hostingOf(args, options);
    const skipped = new Map<string, string>();
    const surveyed: Hosting["options"] = { ...presentOnly(hosting), [ON_SKIP]: (path, why) => skipped.set(path, why) };
    const { bundles, errors } = await survey(surveyed, leftOutOfCore);
    const listsAll = options.all || args.length === 0;
    const manifestOf = (bundle: Bundle): Manifest => BundleHandle.recordOf(bundle).manifest;
    const rows = bundles
      .filter(({ bundle, problem }) => listsAll || problem || !isBroughtAlong(bundle, hosting))
      .map(({ bundle, problem }) => ({ bundle, problem: problem ?? missingModule(manifestOf(bundle)) }));
    const installed = bundles.map(({ bundle }) => bundle);
    const warnings = [
      ...emptyHostManifests(hosting),
      ...mistypedConfig(hosting, installed),
      ...new Set(installed.flatMap((each) => shippedRequirements(each, () => installed))),
      ...installed.flatMap((each) => unnamedActivator(each) ?? []),
      ...osgiWarnings(installed.map(manifestOf)),
    ];
    const status = { rows, errors, skipped: passedOver(hosting, skipped), warnings };
    stdout.write(`${json ? asJson(status) : asText(status, color)}\n`);
    return problemsOf(status).length > 0 ? 1 : 0;
  },
};

function problemsOf({ rows, errors }: Status): BundleError[] {
  return [...rows.flatMap(({ problem }) => problem ?? []), ...errors];
}

function asJson({ rows, errors, skipped, warnings }: Status): string {
  const bundles = rows.map(
    ({ bundle: { name, version, state, location, shared, descriptor, permissions }, problem }) => {
      const { activation, isolation } = descriptor;
      return {
        name,
        version,
        state,
        location,
        shared: shared || undefined,
        activation,
        isolation: isolation === "none" ? undefined : isolation,
        permissions: permissions?.map(({ denials: _, ...permission }) => permission),
        canRun: !problem,
        problem: problem && errorJson(problem),
      };
    },
  );
  const paths = skipped.map(({ path }) => path);
  return JSON.stringify({ bundles, errors: errors.map(errorJson), skipped: paths, warnings }, undefined, 2);
}

function asText(status: Status, color: boolean): string {
  const { rows, skipped, warnings } = status;
  const line = (style: Style, verdict: string, text: string): string =>
    `${paint(color, style, verdict.padEnd(10))}  ${printable(text)}`;
  const width = rows.reduce((widest, { bundle }) => Math.max(widest, `${bundle.name} ${bundle.version}`.length), 0);
  const table = [
    ...rows.flatMap((row) => {
      const { name, version, shared, location = "", permissions } = row.bundle;
      const place = shared ? "shared by the app" : `${displayPath(location)}${permissions ? ", sandboxed" : ""}`;
      return [
        line(...verdictOf(row), `${`${name} ${version}`.padEnd(width)}  ${place}`),
        ...(permissions ?? []).map(({ text, status }) => `${" ".repeat(14)}asks to ${printable(text)}: ${status}`),
      ];
    }),
    ...skipped.map(({ path, reason }) => line("yellow", "skipped", `${displayPath(path)} ${reason}`)),
    ...warnings.map((warning) => line("yellow", "warning", warning)),
  ];
  const problems = problemsOf(status);
  const total = `${count(rows.length, "bundle")}, ${count(problems.length, "problem")}`;
  return [table.join("\n"), ...problems.map(errorText), total].filter(Boolean).join("\n\n");
}

function verdictOf({ problem }: Row): [Style, string] {
  if (!problem) return ["green", "ok"];
  return problem.code === "APPROVAL_NEEDED" ? ["yellow", "waiting"] : ["red", "cannot run"];
}
