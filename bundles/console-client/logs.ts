import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { BundleError, type CommandCall } from "bundlehost";
import type { BundleLogLine } from "bundlehost.console";
import type { Remote } from "./remote.js";
import { printable } from "./text.js";

const COLORS: Readonly<Record<string, number>> = { debug: 2, warn: 33, error: 31 };
/** A stream ends when the console or the server reloads. For so many milliseconds, the command tries to connect again. */
const PATIENCE = 5000;
const RETRY = 200;

export async function logs(
  remote: Remote,
  { args: [name], options, json, color, stdout, signal }: CommandCall,
): Promise<void> {
  const query = new URLSearchParams(name === undefined ? {} : { bundle: String((await remote.bundle(name)).id) });
  const print = async (lines: readonly BundleLogLine[]): Promise<void> => {
    const text = lines.map((line) => `${json ? JSON.stringify(line) : textOf(line, color)}\n`).join("");
    if (text && stdout.write(text) === false) await once(stdout, "drain", { signal });
  };
  if (!options.follow) return print(await remote.call<BundleLogLine[]>(`logs?${query}`));

  let heardAt = Number.NEGATIVE_INFINITY;
  for (;;) {
    try {
      for await (const lines of remote.events<BundleLogLine[]>(`logs/stream?${query}`)) {
        heardAt = performance.now();
        const last = lines.at(-1);
        if (last) query.set("after", String(last.id));
        await print(lines);
      }
      heardAt = performance.now();
    } catch (error) {
      const isAway = error instanceof BundleError && error.code === "CONSOLE_UNREACHABLE";
      if (!isAway || performance.now() - heardAt > PATIENCE) throw error;
    }
    await setTimeout(RETRY, undefined, { signal });
  }
}

/** Further lines are indented, so that none can pass for another bundle's. */
function textOf({ at, level, bundle, text }: BundleLogLine, color: boolean): string {
  const label = color && COLORS[level] ? `\x1b[${COLORS[level]}m${level.padEnd(5)}\x1b[0m` : level.padEnd(5);
  const message = printable(`${bundle}: ${text.replaceAll("\t", "  ")}`).replaceAll("\n", `\n${" ".repeat(15)}`);
  return `${new Date(at).toTimeString().slice(0, 8)} ${label} ${message}`;
}
