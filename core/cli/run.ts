import { once } from "node:events";
import { ON_SKIP } from "../deploy/options.js";
import { BundleError } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import type { Command, CommandCall } from "../host/command.js";
import { createHost } from "../host/create-host.js";
import type { Host, HostOptions } from "../host/types.js";
import { type Hosting, hostingOf, presentOnly } from "./hosting.js";
import { Log } from "./log.js";
import { Narrator } from "./narrator.js";

export const SOURCES = {
  "[source...]": "bundle folders, folders of them, archives, npm:<package>, or host manifests (default: ./plugins)",
};

export const runCommand: Command = {
  description: "Run bundles, and follow changes to their files",
  arguments: SOURCES,
  options: {
    "--console": "add the web console",
    "--lockfile <file>": "install exactly the packages of this lockfile, and follow it",
    "--no-metrics": "measure nothing, and look for no stalls or leaks",
    "--poll": "look for changes at intervals, where the file system sends no events",
    "--poll-interval <ms>": "poll at this interval (default: 300)",
    "--watch": "follow changes, even if a host manifest says not to",
    "--no-watch": "do not follow changes",
    "--start <bundle>": { description: "start a bundle that an operator left stopped (repeatable)", repeatable: true },
    "--verbose": "log every event, and the bundles' debug lines",
  },
  async run({ args, options, json, stdout, signal }): Promise<number> {
    const hosting = hostingOf(args, options);
    const watch = watchOf(options, hosting.layout.settings.watch);
    const log = new Log({ json, level: options.verbose ? "debug" : "info", stream: stdout });
    const deployed: Hosting["options"] = {
      ...(watch ? hosting.options : presentOnly(hosting)),
      [ON_SKIP]: (path, reason) => narrator.skipped(path, reason),
    };
    const host = createHost({
      ...deployed,
      watch,
      lockfile: options.lockfile as string | undefined,
      logger: log.logger(),
      catchStrayErrors: true,
      metrics: options.metrics !== false,
    });
    log.hideSecretsOf(host);
    const narrator: Narrator = new Narrator(host, hosting, log);
    // These hear only the errors that the host could put down to no bundle.
    process.on("unhandledRejection", (reason) => narrator.escaped(reason, "rejection"));
    process.on("exit", () => narrator.exiting());
    const crashed = new Promise<number>((resolve) => {
      process.on("uncaughtException", (error) => narrator.escaped(error, "exception") || resolve(1));
    });

    // Without watching, and with only idle bundles, nothing else would keep the process alive.
    setInterval(() => {}, 2 ** 30);
    const ended = Promise.race([crashed, (signal.aborted ? Promise.resolve() : once(signal, "abort")).then(() => 0)]);
    const started = host
      .start()
      .then(() => (signal.aborted ? undefined : startNamed(host, (options.start ?? []) as string[], narrator)))
      .then(() => signal.aborted || narrator.ready(Boolean(watch)));
    try {
      return await Promise.race([ended, started.then(() => ended)]);
    } finally {
      narrator.ending(signal.aborted);
      await host.stop();
    }
  },
};

async function startNamed(host: Host, names: readonly string[], narrator: Narrator): Promise<void> {
  for (const name of names) {
    const named = host.bundles().filter((bundle) => bundle.name === name);
    if (named.length === 0) {
      const meant = nearest(
        name,
        host.bundles().map((bundle) => bundle.name),
      );
      throw new BundleError("USAGE", `--start names ${name}, but there is no such bundle`, {
        fix: meant ? `did you mean ${meant}?` : "see the bundles with: bundlehost status",
      });
    }
    for (const bundle of named) await bundle.start().catch((error) => narrator.error(error));
  }
  if (names.length > 0) await host.settled();
}

function watchOf(
  { watch, poll, pollInterval }: CommandCall["options"],
  fromManifest: HostOptions["watch"],
): HostOptions["watch"] {
  if (watch === false) return false;
  if (!poll && pollInterval === undefined) return watch ? fromManifest || true : (fromManifest ?? true);
  const interval = Number(pollInterval ?? 300);
  if (Number.isInteger(interval) && interval > 0 && interval < 2 ** 30) return { poll: interval };
  throw new BundleError("USAGE", `--poll-interval takes a number of milliseconds, not "${pollInterval}"`, {
    fix: "write, for example: --poll-interval 500",
  });
}
