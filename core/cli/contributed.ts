import { readFileSync } from "node:fs";
import { BundleError } from "../errors/bundle-error.js";
import type { Command, CommandCall } from "../host/command.js";
import { createHost } from "../host/create-host.js";
import type { Host } from "../host/types.js";
import { packagePath, presentOnly, toolHosting } from "./hosting.js";
import { Log } from "./log.js";
import { printError } from "./output.js";
import { interrupted, interruptedCode } from "./process.js";
import { type CommandHelp, type Outline, parseCall, unknownCommand } from "./program.js";

const PREFIX = "command.";
/** Milliseconds that a command gets to end by itself after a signal. */
const GRACE = 3000;

/** Runs the service `command.<name>`, and gives its exit code. */
export function runContributed(name: string, { options, argv }: Outline, builtIn: readonly string[]): Promise<number> {
  return withToolHost(options, async (host, data) => {
    if (!namesIn(host).includes(name)) throw leftOut(name) ?? unknownCommand(name, [...builtIn, ...namesIn(host)]);
    return run(host, name, argv, data);
  });
}

/** As `runContributed`, but gives nothing if no bundle has such a command. */
export function runIfContributed(name: string, { options, argv }: Outline): Promise<number | undefined> {
  return withToolHost(options, async (host, data) =>
    namesIn(host).includes(name) ? run(host, name, argv, data) : undefined,
  );
}

async function run(host: Host, name: string, argv: readonly string[], data: string): Promise<number> {
  const code = await host.services.use<Command, ReturnType<Command["run"]>>(PREFIX + name, (command) => {
    const call = parseCall(name, command, argv);
    if (call) Object.assign(call.options, { data });
    return call && command.run(call);
  });
  return code ?? 0;
}

/** Wakes every bundle that has commands, since only its code knows their help. */
export function listContributed(options: CommandCall["options"]): Promise<Map<string, CommandHelp>> {
  return withToolHost(options, async (host) => {
    const describe = ({ description, arguments: args, options: flags }: Command): CommandHelp => ({
      description,
      arguments: args,
      options: flags,
    });
    const entries = namesIn(host).map(async (name) => {
      const help = await host.services
        .use(PREFIX + name, describe)
        .catch(() => ({ description: "(its bundle does not run)" }));
      return [name, help] as const;
    });
    return new Map(await Promise.all(entries));
  });
}

/** The error for a command that only the full package has. The package.json of bundlehost-core lists those. */
function leftOut(name: string): BundleError | undefined {
  const text = readFileSync(packagePath("package.json"), "utf8");
  const { fullPackageCommands } = JSON.parse(text) as { fullPackageCommands?: string[] };
  if (!fullPackageCommands?.includes(name)) return undefined;
  return new BundleError("FULL_PACKAGE_NEEDED", `the command "${name}" needs the full bundlehost package`, {
    reason: "bundlehost-core is installed, which has only the host, the test kit, HTTP and the console",
    fix: "install the package bundlehost in its place",
  });
}

function namesIn(host: Host): string[] {
  const declared = host.bundles().flatMap(({ descriptor }) => descriptor.services.provides);
  const registered = host.services.references().map(({ name }) => name);
  const services = [...new Set([...declared, ...registered])].filter((name) => name.startsWith(PREFIX));
  return services.map((name) => name.slice(PREFIX.length));
}

async function withToolHost<T>(
  given: CommandCall["options"],
  work: (host: Host, data: string) => Promise<T>,
): Promise<T> {
  const options = presentOnly(toolHosting(given));
  const json = given.json === true;
  const log = new Log({ json, level: "warn", stream: process.stderr });
  const host = createHost({ ...options, logger: log.logger() });
  log.hideSecretsOf(host);
  host.on("error", (error) => printError(error, json));
  interrupted.addEventListener("abort", () => setTimeout(() => process.exit(interruptedCode()), GRACE));
  try {
    await host.start();
    interrupted.throwIfAborted();
    return await work(host, options.data);
  } finally {
    await host.stop();
  }
}
