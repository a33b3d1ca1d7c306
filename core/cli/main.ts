#!/usr/bin/env node
import type { Command } from "../host/command.js";
import { printError } from "./output.js";
import { exit, handleInterruptions, interrupted, interruptedCode } from "./process.js";
import { type CommandHelp, helpText, type Outline, outline, packageVersion, parseCall } from "./program.js";

/** These came after bundles could add commands, so a bundle's command of the same name goes first. */
const LATER = new Map<string, () => Promise<Command>>([
  ["add", async () => (await import("./packages.js")).addCommand],
  ["remove", async () => (await import("./packages.js")).removeCommand],
  ["outdated", async () => (await import("./packages.js")).outdatedCommand],
  ["upgrade", async () => (await import("./packages.js")).upgradeCommand],
  ["rollback", async () => (await import("./packages.js")).rollbackCommand],
  ["permissions", async () => (await import("./permissions.js")).permissionsCommand],
  ["grant", async () => (await import("./permissions.js")).grantCommand],
  ["revoke", async () => (await import("./permissions.js")).revokeCommand],
  ["keygen", async () => (await import("./keygen.js")).keygenCommand],
]);

/** Each is loaded only when it runs, or is listed. */
const BUILT_IN = new Map<string, () => Promise<Command>>([
  ["run", async () => (await import("./run.js")).runCommand],
  ["status", async () => (await import("./status.js")).statusCommand],
  ["new", async () => (await import("./new.js")).newCommand],
  ["pack", async () => (await import("./pack.js")).packCommand],
  ["inspect", async () => (await import("./inspect-command.js")).inspectCommand],
  ...LATER,
]);

async function main(line: Outline): Promise<number> {
  const { name, options, argv } = line;
  if (line.version) {
    process.stdout.write(`${options.json ? JSON.stringify({ version: packageVersion() }) : packageVersion()}\n`);
    return 0;
  }
  if (name === undefined) {
    await printHelp(line);
    return 0;
  }
  const command = await BUILT_IN.get(name)?.();
  if (!command) return (await import("./contributed.js")).runContributed(name, line, [...BUILT_IN.keys()]);
  if (LATER.has(name) && options.bundles) {
    const code = await (await import("./contributed.js")).runIfContributed(name, line);
    if (code !== undefined) return code;
  }
  const call = parseCall(name, command, argv);
  return (call && (await command.run(call))) ?? 0;
}

async function printHelp({ options }: Outline): Promise<void> {
  const commands = new Map<string, CommandHelp>();
  for (const [name, load] of BUILT_IN) commands.set(name, await load());
  const { listContributed } = await import("./contributed.js");
  for (const [name, help] of await listContributed(options))
    if (!commands.has(name) || LATER.has(name)) commands.set(name, help);
  process.stdout.write(helpText(commands));
}

const argv = process.argv.slice(2);
handleInterruptions();
try {
  await exit(await main(outline(argv)));
} catch (error) {
  // What a command throws once it has been told to end is only its way of ending.
  if (!interrupted.aborted) printError(error, argv.includes("--json"));
  await exit(interrupted.aborted ? interruptedCode() : 2);
}
