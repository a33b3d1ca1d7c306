import { writeFile } from "node:fs/promises";
import { setTimeout } from "node:timers/promises";
import { BundleError, type CommandCall, messageOf } from "bundlehost";
import type { BundleNumbers, ProfileView, StatsView } from "bundlehost.console";
import type { Remote } from "./remote.js";
import { aligned, printable } from "./text.js";

const REFRESH = 2000;
const CLEAR = "\x1b[H\x1b[J";
const HEAD = ["NAME", "CALLS", "CALLS/S", "ERRORS", "ACTIVE", "P50", "P99", "OWN TIME", "BLOCKED", "MEMORY", "RELOADS"];

/** In a terminal it draws again until it is interrupted. */
export async function top(remote: Remote, call: CommandCall): Promise<void> {
  const { options, json, stdout, signal } = call;
  if (options.profile !== undefined) return profile(remote, call);
  if (options.out !== undefined)
    throw new BundleError("USAGE", "--out is where a profile goes", { fix: "add --profile <seconds>" });
  const isLive = stdout.isTTY && !json && !options.once;
  do {
    const view = await remote.call<StatsView>("stats");
    const lines = json ? [JSON.stringify(view, null, 2)] : table(view);
    const fitted = isLive
      ? lines.slice(0, (stdout.rows || Infinity) - 1).map((line) => line.slice(0, stdout.columns || undefined))
      : lines;
    stdout.write(`${isLive ? CLEAR : ""}${fitted.join("\n")}\n`);
    if (isLive) await setTimeout(REFRESH, undefined, { signal });
  } while (isLive);
}

function table({ bundles, memory }: StatsView): string[] {
  const shown = bundles.filter(({ shipped, stats, findings }) => !shipped || stats.calls > 0 || findings.length > 0);
  const findings = shown.flatMap(({ name, findings }) =>
    findings.map(({ kind, text }) => printable(`${name} is ${kind}: ${text}`)),
  );
  const hidden = bundles.length - shown.length;
  return [
    `${bundles.length} bundles, ${megabytes(memory.rss)} resident, ${megabytes(memory.heap)} of heap. From CALLS/S to BLOCKED: the last minute.`,
    ...findings,
    "",
    ...aligned([HEAD, ...shown.map(rowOf)]),
    ...(hidden > 0 ? [`(and ${hidden} shipped, with no calls)`] : []),
  ];
}

function rowOf({ name, stats: { calls, recent, memory, reloads } }: BundleNumbers): string[] {
  const rate = recent.calls / Math.max(recent.seconds, 1);
  const times = [recent.latency.p50, recent.latency.p99, recent.ownTime, recent.blocked].map(duration);
  const counts = [calls, rate.toFixed(rate < 10 ? 1 : 0), recent.errors, recent.inFlight].map(String);
  return [name, ...counts, ...times, memory === undefined ? "-" : megabytes(memory), String(reloads)];
}

async function profile(remote: Remote, { options, json, stdout }: CommandCall): Promise<void> {
  const seconds = String(options.profile);
  const { cpuprofile, ...sums } = await remote.call<ProfileView>(`profile?${new URLSearchParams({ seconds })}`, "POST");
  const rows = sums.bundles.map(({ name, time }) => [
    name,
    duration(time),
    `${((100 * time) / sums.duration).toFixed(1)}%`,
  ]);
  stdout.write(`${json ? JSON.stringify(sums, null, 2) : aligned([["NAME", "TIME", "SHARE"], ...rows]).join("\n")}\n`);
  if (typeof options.out !== "string") return;
  await writeFile(options.out, JSON.stringify(cpuprofile)).catch((cause: unknown) => {
    throw new BundleError("USAGE", `the profile cannot be written to ${options.out}`, {
      reason: messageOf(cause),
      cause,
    });
  });
}

function duration(milliseconds: number): string {
  if (milliseconds === 0) return "-";
  const [value, unit] =
    milliseconds < 1
      ? [milliseconds * 1000, "µs"]
      : milliseconds < 1000
        ? [milliseconds, "ms"]
        : [milliseconds / 1000, "s"];
  return `${value.toFixed(value < 10 ? 1 : 0)} ${unit}`;
}

function megabytes(bytes: number): string {
  return `${(bytes / 1e6).toFixed(bytes < 1e7 ? 1 : 0)} MB`;
}
