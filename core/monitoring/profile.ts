import type { Profiler } from "node:inspector";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import type { Monitor } from "../lifecycle/monitor-types.js";
import { type Blame, isOfHost, isOfPackage } from "./blame.js";

type Profile = Awaited<ReturnType<Monitor["profile"]>>;

const HOST = "(host)";
const APP = "(app)";
/** V8's names for the samples in which no script ran. */
const WITHOUT_SCRIPT: Readonly<Record<string, string>> = { "(idle)": "(idle)", "(garbage collector)": "(gc)" };

export async function takeProfile(milliseconds: number, signal: AbortSignal, blame: Blame): Promise<Profile> {
  const { Session } = await import("node:inspector/promises");
  const session = new Session();
  session.connect();
  try {
    await session.post("Profiler.enable");
    await session.post("Profiler.start");
    // The signal only ends it early.
    await setTimeout(milliseconds, undefined, { signal }).catch(() => {});
    const { profile } = await session.post("Profiler.stop");
    const bundles = sumByBundle(profile, blame);
    return { duration: bundles.reduce((sum, { time }) => sum + time, 0), bundles, cpuprofile: profile };
  } finally {
    session.disconnect();
  }
}

/** A sample belongs to the topmost bundle on its stack, so a library's time is that of the bundle that called it. */
function sumByBundle({ nodes, samples = [], timeDeltas = [] }: Profiler.Profile, blame: Blame): Profile["bundles"] {
  const owners = new Map<number, string>();
  // V8 lists each node before its children.
  for (const { id, callFrame, children = [] } of nodes) {
    const inherited = owners.get(id) ?? HOST;
    const file = callFrame.url.startsWith("file:") ? fileURLToPath(callFrame.url) : callFrame.url;
    const isScript = file !== "" && !file.startsWith("node:") && !isOfHost(file);
    const outside = inherited === HOST && !isOfPackage(file) ? APP : inherited;
    const owner = isScript ? (blame.ownerOf(file)?.ledger.name ?? outside) : inherited;
    owners.set(
      id,
      Object.hasOwn(WITHOUT_SCRIPT, callFrame.functionName)
        ? (WITHOUT_SCRIPT[callFrame.functionName] as string)
        : owner,
    );
    for (const child of children) owners.set(child, owner);
  }
  const times = new Map<string, number>();
  for (const [index, id] of samples.entries()) {
    const name = owners.get(id) ?? HOST;
    // A sample lasts until the next.
    times.set(name, (times.get(name) ?? 0) + Math.max(0, timeDeltas[index + 1] ?? 0) / 1000);
  }
  return [...times].map(([name, time]) => ({ name, time })).sort((a, b) => b.time - a.time);
}
