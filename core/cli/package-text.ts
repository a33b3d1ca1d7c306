import type { Request } from "../deploy/mailbox.js";
import type { Outcome } from "../deploy/packages/requests.js";
import { displayPath } from "../errors/bundle-error.js";
import type { PackageChange, PackageUpdate } from "../lifecycle/package-types.js";

const MAX_LISTED = 8;

export function planText(plan: readonly PackageChange[]): string {
  const lines = plan.flatMap((change) => {
    const { name, bundle, from, to, requiredBy, dependencies, scripts, permissions } = change;
    const verb = !from ? "add" : to ? "change" : "remove";
    const notes = [bundle && bundle !== name && `bundle ${bundle}`, requiredBy && `required by ${requiredBy}`].filter(
      Boolean,
    );
    const steps = dependencies.map((one) => `${one.to ? "" : "without "}${stepText(one)}`);
    const verdict = scripts.allowed ? "will run" : `will not run${permissions ? "" : " without --allow-scripts"}`;
    return [
      `${verb.padEnd(8)}${stepText(change)}${notes.length > 0 ? ` (${notes.join(", ")})` : ""}`,
      ...(to && steps.length > 0 ? [`        dependencies: ${listed(steps)}`] : []),
      ...(scripts.packages.length > 0 ? [`        install scripts of ${listed(scripts.packages)} ${verdict}`] : []),
      ...(permissions
        ? [`        it runs in the sandbox${permissions.length > 0 ? ", and asks to:" : ", and asks for nothing"}`]
        : []),
      ...(permissions ?? []).map(({ text, isNew }) => `          ${text}${isNew && from ? " (new)" : ""}`),
    ];
  });
  return lines.join("\n");
}

export function outcomeText(
  outcome: Outcome & { running: boolean; data: string },
  { command, latest }: Request,
): string {
  const { changes = [], bundles = [], lockfile, running, data } = outcome;
  if (changes.length === 0 && !lockfile?.written)
    return command === "upgrade" && !latest
      ? "nothing is newer within its range; --latest goes beyond"
      : "nothing to change";
  const states = bundles.map(
    ({ name, version, condition, problem }) => `${name} ${version} is ${condition}${problem ? `: ${problem}` : ""}`,
  );
  const removed = changes.flatMap(({ name, to }) => (to ? [] : `${name} is removed`));
  return [
    ...(running
      ? [...states, ...removed]
      : [`no host is running on ${displayPath(data)}; the next one to start there will apply this`]),
    ...(lockfile?.written ? [`wrote ${displayPath(lockfile.file)}`] : []),
  ].join("\n");
}

export function outdatedText(updates: readonly PackageUpdate[]): string {
  if (updates.length === 0) return "no added package has a newer version";
  const rows = [
    ["package", "current", "wanted", "latest"],
    ...updates.map((one) => [one.name, one.version, one.wanted, one.latest]),
  ];
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widthOf(column)))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

function stepText({ name, from, to }: { name: string; from?: string; to?: string }): string {
  return `${name} ${[from, to].filter(Boolean).join(" -> ")}`;
}

function listed(items: readonly string[]): string {
  return (
    items.slice(0, MAX_LISTED).join(", ") + (items.length > MAX_LISTED ? ` and ${items.length - MAX_LISTED} more` : "")
  );
}
