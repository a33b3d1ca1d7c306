/**
 * A subcommand of `bundlehost`: the service `command.<name>`. List that name under `services.provides`, so that a lazy
 * bundle is woken for it. Every command also takes `--bundles`, `--data` and `--json`.
 *
 * @example
 * context.services.register<Command>("command.hello", {
 *   description: "Greet somebody",
 *   arguments: { "<who>": "whom to greet" },
 *   run: ({ args, stdout }) => void stdout.write(`Hello ${args[0]}\n`),
 * });
 */
export interface Command {
  readonly description: string;
  /** Help text by `<required>`, `[optional]` or `<many...>`, in order. */
  readonly arguments?: Readonly<Record<string, string>>;
  /** Help text by flag, such as `--out <file>`. */
  readonly options?: Readonly<Record<string, string | CommandOption>>;
  /** Gives the exit code: 0 or nothing if fine, 1 for findings. A `BundleError` is printed, and gives 2. */
  run(call: CommandCall): number | undefined | Promise<number | undefined>;
}

export interface CommandOption {
  readonly description: string;
  readonly required?: boolean;
  /** It may be given several times, and its value is an array. */
  readonly repeatable?: boolean;
}

export interface CommandCall {
  readonly args: readonly string[];
  /** By camel-cased flag. */
  readonly options: Readonly<Record<string, string | boolean | readonly string[] | undefined>>;
  readonly json: boolean;
  /** Whether `stdout` should get colours. */
  readonly color: boolean;
  readonly stdin: NodeJS.ReadStream;
  readonly stdout: NodeJS.WriteStream;
  readonly stderr: NodeJS.WriteStream;
  /** Aborted on SIGINT and SIGTERM. */
  readonly signal: AbortSignal;
}
