import { format, inspect } from "node:util";
import { BundleHandle } from "../host/bundle-handle.js";
import type { Host } from "../host/types.js";
import type { Logger, LogMethod } from "../lifecycle/types.js";
import { hideSecrets, secretsOf } from "../manifest/secrets.js";
import { errorJson, errorText, paint, printable, type Style, wantsColor } from "./output.js";

const LEVELS = ["debug", "info", "warn", "error"] as const;
const STYLES: Readonly<Record<string, Style>> = {
  debug: "dim",
  warn: "yellow",
  waiting: "yellow",
  error: "red",
  started: "green",
  updated: "green",
  ready: "bold",
};

export type Level = (typeof LEVELS)[number];
type Fields = Readonly<Record<string, unknown>>;

export interface LogOptions {
  readonly json: boolean;
  /** The lowest level that is written. */
  readonly level: Level;
  /** Gets JSON lines, and text below the level `warn`. Other text goes to stderr. */
  readonly stream: NodeJS.WriteStream;
}

/** The host's events and the bundles' logs, as lines of text or JSON. */
export class Log {
  readonly #options: LogOptions;
  readonly #secrets = new Set<string>();

  constructor(options: LogOptions) {
    this.#options = options;
  }

  /** From now on, masks the secrets of that host's bundles wherever a line holds them. */
  hideSecretsOf(host: Host): void {
    host.on("bundle", ({ type, bundle }) => {
      if (type !== "STARTING") return;
      for (const secret of secretsOf(BundleHandle.recordOf(bundle).manifest)) this.#secrets.add(secret);
    });
  }

  /** `fields` are for JSON only: the message has to say it all. */
  event(level: Level, event: string, message: string, fields: Fields = {}): void {
    if (!this.#wants(level)) return;
    if (this.#options.json) this.#writeJson(level, { event, ...fields }, message);
    else this.#writeText(level, event.toLowerCase(), message);
  }

  logger(bindings: Fields = {}): Logger {
    const method =
      (level: Level): LogMethod =>
      (first: unknown, ...rest: unknown[]): void => {
        if (!this.#wants(level)) return;
        const message = rest[0] === undefined ? undefined : format(...rest);
        if (first instanceof Error) this.#record(level, { ...bindings, err: first }, message ?? first.message);
        else if (typeof first === "object") this.#record(level, { ...bindings, ...first }, message ?? "");
        else this.#record(level, bindings, format(first, ...rest));
      };
    return {
      debug: method("debug"),
      info: method("info"),
      warn: method("warn"),
      error: method("error"),
      child: (fields) => this.logger({ ...bindings, ...fields }),
    };
  }

  #wants(level: Level): boolean {
    return LEVELS.indexOf(level) >= LEVELS.indexOf(this.#options.level);
  }

  #record(level: Level, fields: Fields, message: string): void {
    if (this.#options.json) {
      this.#writeJson(level, fields, message);
      return;
    }
    const { bundle, ...rest } = fields;
    const details = Object.entries(rest).map(([key, value]) =>
      value instanceof Error
        ? `\n${errorText(value)}`
        : `${key}=${inspect(value, { breakLength: Infinity, compact: true })}`,
    );
    this.#writeText(level, level, [bundle && `${bundle}:`, message, ...details].filter(Boolean).join(" "));
  }

  #writeText(level: Level, label: string, message: string): void {
    const stream = level === "warn" || level === "error" ? process.stderr : this.#options.stream;
    const color = wantsColor(stream);
    const time = paint(color, "dim", new Date().toTimeString().slice(0, 8));
    // Further lines are indented, so that none can pass for an event.
    const text = printable(hideSecrets(message, this.#secrets)).replaceAll("\n", `\n${" ".repeat(21)}`);
    stream.write(`${time} ${paint(color, STYLES[label], label.padEnd(11))} ${text}\n`);
  }

  #writeJson(level: Level, fields: Fields, msg: string): void {
    const own = { time: new Date().toISOString(), level };
    const pairs = Object.entries({ ...own, ...fields, ...own, msg }).filter(([, value]) => value !== undefined);
    this.#options.stream.write(
      `{${pairs.map(([key, value]) => `${JSON.stringify(key)}:${toJson(value, this.#secrets)}`).join(",")}}\n`,
    );
  }
}

/** Logging never throws, even for a value that refers to itself. */
function toJson(value: unknown, secrets: Iterable<string>): string {
  const replace = (_: string, item: unknown): unknown => {
    if (typeof item === "string") return hideSecrets(item, secrets);
    return item instanceof Error ? errorJson(item) : item;
  };
  try {
    return JSON.stringify(value, replace) ?? "null";
  } catch {
    return JSON.stringify(inspect(value), replace);
  }
}
