import { existsSync, readFileSync } from "node:fs";
import { Command as Commander, CommanderError, Option } from "commander";
import { BundleError } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import type { Command, CommandCall } from "../host/command.js";
import { packagePath } from "./hosting.js";
import { wantsColor } from "./output.js";
import { interrupted } from "./process.js";

export type CommandHelp = Omit<Command, "run">;

/** What can be told of a command line before its command is known. */
export interface Outline {
  readonly name: string | undefined;
  readonly options: CommandCall["options"];
  /** Whether it has `--version`. */
  readonly version: boolean;
  /** The arguments, with `help <name>` as `<name> --help`. */
  readonly argv: readonly string[];
}

const EXIT_CODES = "\nExit codes: 0 fine, 1 findings, 2 bad input.";

/** What people type who know other tools, or the API. */
const SYNONYMS: ReadonlyMap<string, string> = new Map(
  Object.entries({
    explain: "why",
    version: "--version",
    dev: "run",
    serve: "run",
    watch: "run",
    init: "new",
    create: "new",
    ls: "list",
    restart: "reload",
  }),
);

export function outline(argv: readonly string[]): Outline {
  const program = createProgram();
  const { operands, unknown } = withUsageErrors(program, () => program.parseOptions([...argv]));
  const [first, second] = operands;
  const options = program.opts();
  if (first === "help") return { name: second, options, version: false, argv: [second ?? [], "--help"].flat() };
  const stray = first === undefined ? unknown[0] : undefined;
  const version = stray === "--version" || stray === "-V" || stray === "-v";
  if (stray === undefined || version) return { name: first, options, version, argv };
  if (stray === "--help" || stray === "-h")
    return { name: unknown[1], options, version, argv: [unknown[1] ?? [], stray].flat() };
  throw new BundleError("USAGE", `unknown option '${stray}'`, {
    fix: "name the command first; see: bundlehost --help",
  });
}

/** Gives `undefined` if the line asked for help, which has then been printed. */
export function parseCall(name: string, help: CommandHelp, argv: readonly string[]): CommandCall | undefined {
  const program = createProgram();
  const command = addCommand(program, name, help);
  try {
    withUsageErrors(command, () => program.parse(argv, { from: "user" }));
  } catch (error) {
    if (error instanceof CommanderError) return undefined;
    throw error;
  }
  const { stdout, stderr } = process;
  const options = command.optsWithGlobals();
  const json = options.json === true;
  return {
    args: command.args,
    options,
    json,
    color: !json && wantsColor(stdout),
    // Opened only by a command that reads it.
    get stdin() {
      return process.stdin;
    },
    stdout,
    stderr,
    signal: interrupted,
  };
}

export function helpText(commands: ReadonlyMap<string, CommandHelp>): string {
  const program = createProgram().option("-V, --version", "print the version");
  program.description("A plugin host: drop a bundle in and it runs; change it and it is replaced.");
  for (const [name, help] of commands) addCommand(program, name, help);
  return `${program.helpInformation()}${EXIT_CODES} For more: bundlehost <command> --help\n`;
}

export function unknownCommand(name: string, known: readonly string[]): BundleError {
  const meant = SYNONYMS.get(name) ?? nearest(name, known) ?? (existsSync(name) && `run ${name}`);
  const fix = meant ? `did you mean ${meant}?` : "see bundlehost --help; a drop-in's command needs --bundles <folder>";
  return new BundleError("COMMAND_UNKNOWN", `there is no command "${name}"`, { fix });
}

export function packageVersion(): string {
  return (JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as { version: string }).version;
}

function createProgram(): Commander {
  return new Commander("bundlehost")
    .exitOverride()
    .configureOutput({ outputError: () => {} })
    .configureHelp({ showGlobalOptions: true })
    .helpCommand(false)
    .option("--bundles <folder>", "add a bundle, a folder of them, or a host manifest (repeatable)", collect)
    .option("--data <folder>", "where bundles and the host keep their data (default: ./data)")
    .option("--json", "print JSON");
}

function addCommand(program: Commander, name: string, help: CommandHelp): Commander {
  const command = program.command(name).description(help.description).addHelpText("after", EXIT_CODES);
  for (const [argument, description] of Object.entries(help.arguments ?? {})) command.argument(argument, description);
  for (const [flags, given] of Object.entries(help.options ?? {})) {
    const {
      description,
      required = false,
      repeatable = false,
    } = typeof given === "string" ? { description: given } : given;
    const option = new Option(flags, required ? `${description} (required)` : description).makeOptionMandatory(
      required,
    );
    command.addOption(repeatable ? option.argParser(collect) : option);
  }
  return command;
}

function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

function withUsageErrors<T>(command: Commander, parse: () => T): T {
  try {
    return parse();
  } catch (error) {
    if (!(error instanceof CommanderError) || error.exitCode === 0) throw error;
    const [summary = "", ...reason] = error.message.replace(/^error: /, "").split("\n");
    const words = command.parent ? `bundlehost ${command.name()}` : "bundlehost";
    throw new BundleError("USAGE", summary, { reason: reason.join("\n"), fix: `see: ${words} --help` });
  }
}
