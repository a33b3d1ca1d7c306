import type { Channel } from "../../isolation/channel.js";
import type { HostOperations } from "../../isolation/protocol.js";
import { logger } from "../../isolation/worker-context.js";
import type { Logger } from "../../lifecycle/types.js";
import { inspect } from "./node.js";

type Level = "debug" | "info" | "warn" | "error";

const MAX_LINE = 8000;

const show = (value: unknown): string => (typeof value === "string" ? value : inspect(value));
const cut = (line: string): string => (line.length > MAX_LINE ? `${line.slice(0, MAX_LINE)}…` : line);

/** Logging never throws: a line that the relay refuses, as too large or as holding itself, is sent as text. */
export function guestLogger(channel: Channel<HostOperations>, bindings: object = {}): Logger {
  const method =
    (level: Level) =>
    (...args: unknown[]): void => {
      try {
        Reflect.apply(logger(channel, bindings)[level], undefined, args);
      } catch {
        logger(channel, {})[level](cut(args.toReversed().map(show).join(" ")));
      }
    };
  return {
    debug: method("debug"),
    info: method("info"),
    warn: method("warn"),
    error: method("error"),
    child: (fields) => guestLogger(channel, { ...bindings, ...fields }),
  };
}

export function consoleOf(log: Logger): object {
  const method =
    (level: Level) =>
    (...values: unknown[]): void => {
      const first = show(values.length > 0 ? values.shift() : "");
      const head = first.replace(/%[sdifoOj]/g, (mark) => (values.length > 0 ? show(values.shift()) : mark));
      log[level](cut([head, ...values.map(show)].join(" ")));
    };
  const [debug, info, warn, error] = [method("debug"), method("info"), method("warn"), method("error")];
  const assert = (holds: unknown, ...values: unknown[]): void => void (holds || error("Assertion failed", ...values));
  const times = new Map<string, number>();
  const counts = new Map<string, number>();
  const timeLog = (label = "default"): void => info(`${label}: ${Date.now() - (times.get(label) ?? Date.now())}ms`);
  return {
    ...{ debug, trace: debug, log: info, info, dir: info, table: info, warn, error, assert },
    ...{ group: info, groupCollapsed: info, groupEnd() {}, timeLog },
    time: (label = "default") => void times.set(label, Date.now()),
    timeEnd(label = "default") {
      timeLog(label);
      times.delete(label);
    },
    count: (label = "default") => info(`${label}: ${counts.set(label, (counts.get(label) ?? 0) + 1).get(label)}`),
  };
}
