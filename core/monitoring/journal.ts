import { formatWithOptions, inspect } from "node:util";
import { BundleError, messageOf } from "../errors/bundle-error.js";
import type { LogLine } from "../lifecycle/monitor-types.js";
import type { Logger } from "../lifecycle/types.js";
import { locationInStack } from "../loader/blame.js";
import { hideSecrets } from "../manifest/secrets.js";
import type { LogLevel } from "../tasks/meter.js";
import { keep, LIMITS, shortened } from "./limits.js";
import type { RevisionMeter } from "./revision-meter.js";
import { ONE_LINE } from "./tap.js";

/** A sandbox can throw megabytes. No more of a text than this is read, and no longer line is taken for a stack's frame. */
const READ_LENGTH = 65_536;
const FRAME_LENGTH = 1000;

/** Keeps the bundles' last lines and errors, as text in which every bundle's secrets are masked. */
export class Journal {
  readonly listeners = new Set<(line: LogLine) => void>();
  /** The running code is the app's logger or a listener, so what it prints is a line that is kept already. */
  isEchoing = false;
  readonly #secrets: () => readonly string[];
  /** The host passes a failed start's error on, to the update that has caused it, and to its listeners. */
  readonly #reported = new WeakSet<object>();
  /** It begins above the ids of any earlier host, as a reader may follow the log through a restart. */
  #lastId = Date.now() * 1000;

  constructor(secrets: () => readonly string[]) {
    this.#secrets = secrets;
  }

  write(meter: RevisionMeter, level: LogLevel, source: LogLine["source"], text: string): void {
    const { ledger, revision } = meter;
    const id = ++this.#lastId;
    const line = Object.freeze({
      id,
      at: Date.now(),
      bundle: ledger.name,
      revision,
      level,
      source,
      text: this.safe(text),
    });
    keep(ledger.lines, line, LIMITS.lines);
    // A listener that logs would otherwise call itself without end.
    if (!this.isEchoing) for (const listener of [...this.listeners]) this.echo(() => listener(line));
  }

  echo(code: () => void): void {
    const { isEchoing } = this;
    this.isEchoing = true;
    try {
      code();
    } finally {
      this.isEchoing = isEchoing;
    }
  }

  /** Keeps what is logged from `info` up, and passes all of it on. */
  logger(meter: RevisionMeter, inner: Logger, bindings: object = {}): Logger {
    const method =
      (level: LogLevel) =>
      (...args: unknown[]): void => {
        if (level !== "debug") this.write(meter, level, "log", textOf(bindings, args));
        this.echo(() => Reflect.apply(inner[level], inner, args));
      };
    const own: Logger = {
      debug: method("debug"),
      info: method("info"),
      warn: method("warn"),
      error: method("error"),
      child: (fields, ...rest) => this.logger(meter, inner.child(fields, ...rest), { ...bindings, ...fields }),
    };
    // The app's logger may have more, such as pino's `trace` and `level`.
    return Object.setPrototypeOf(own, inner);
  }

  /** An error of the host about a bundle. */
  reported(meter: RevisionMeter, error: BundleError): void {
    if (this.#reported.has(error)) return;
    this.#reported.add(error);
    // A leak has a list of its own, and neither it nor a wait for approval is a sign that calls fail.
    if (error.code !== "BUNDLE_LEAK" && error.code !== "APPROVAL_NEEDED") this.failed(meter, error);
    this.write(meter, "error", "host", error.message);
  }

  failed({ ledger, revision, folder }: RevisionMeter, error: unknown, service?: string): void {
    const message = this.describe(error);
    const index = ledger.errors.findIndex(
      (one) => one.message === message && one.service === service && one.revision === revision,
    );
    const [earlier] = index < 0 ? [] : ledger.errors.splice(index, 1);
    const entry = earlier ?? { revision, count: 0, message, service, ...this.#detailsOf(error, folder) };
    keep(ledger.errors, { ...entry, at: Date.now(), count: entry.count + 1 }, LIMITS.errors);
  }

  describe(error: unknown): string {
    return this.safe(messageOf(error));
  }

  /** It masks before it cuts, as half a secret would not be found. */
  safe(text: string, most: number = LIMITS.textLength): string {
    return shortened(hideSecrets(text.slice(0, READ_LENGTH), this.#secrets()), most);
  }

  #detailsOf(error: unknown, folder: string | undefined): object {
    try {
      const { code, stack: whole } = Object(error) as { code?: unknown; stack?: unknown };
      const lines = String(whole).slice(0, READ_LENGTH).split("\n");
      const stack = lines.filter(({ length }) => length < FRAME_LENGTH).join("\n");
      const place =
        (error instanceof BundleError && error.location) || locationInStack({ stack }, { name: "", folder });
      return {
        code: typeof code === "string" ? this.safe(code, LIMITS.nameLength) : undefined,
        location: place && { file: this.safe(place.file), line: place.line, column: place.column },
      };
    } catch {
      // Anything can be thrown, even a value whose members cannot be read.
      return {};
    }
  }
}

/** Reads the arguments as pino does. */
function textOf(bindings: object, [first, ...rest]: unknown[]): string {
  try {
    const hasFields = typeof first === "object" && first !== null;
    const fields = { ...bindings, ...(first instanceof Error ? { err: first } : hasFields ? first : undefined) };
    const words = hasFields ? rest : [first, ...rest];
    const details = Object.entries(fields).map(([key, value]) =>
      value instanceof Error ? `\n${value.stack ?? value.message}` : ` ${key}=${inspect(value, ONE_LINE)}`,
    );
    return ((words[0] === undefined ? "" : formatWithOptions(ONE_LINE, ...words)) + details.join("")).trim();
  } catch (error) {
    return `a line that cannot be printed: ${messageOf(error)}`;
  }
}
