import { constants } from "node:os";
import { printError } from "./output.js";

const interruption = new AbortController();
let signalCode: number | undefined;
let outputFailed = false;

/** Aborted by SIGINT, SIGTERM, SIGHUP, or the end of whoever reads our output. */
export const interrupted: AbortSignal = interruption.signal;

export function handleInterruptions(): void {
  for (const name of ["SIGINT", "SIGTERM", "SIGHUP"] as const) {
    let first: number | undefined;
    process.on(name, () => {
      signalCode = 128 + constants.signals[name];
      // npm passes on the Ctrl-C that the terminal has already sent to us, and that is no second one.
      first ??= performance.now();
      if (performance.now() - first > 100 && name !== "SIGHUP") process.exit(signalCode);
      interruption.abort();
    });
  }
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE" && !interrupted.aborted) {
      outputFailed = true;
      printError(error, false);
    }
    interruption.abort();
  });
  process.stderr.on("error", () => {});
}

/** The exit code of work that was cut short: as a shell reports a signal, and 0 for a closed pipe. */
export function interruptedCode(): number {
  return signalCode ?? 0;
}

/** Ends the process once its output has left, whatever a bundle still holds open. */
export async function exit(code: number): Promise<never> {
  const flush = (stream: NodeJS.WriteStream): Promise<unknown> => new Promise((done) => stream.write("", done));
  await Promise.all([flush(process.stdout), flush(process.stderr)]);
  await new Promise(setImmediate);
  process.exit(outputFailed ? 2 : code);
}
