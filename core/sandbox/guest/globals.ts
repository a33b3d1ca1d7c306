import type { Channel } from "../../isolation/channel.js";
import { type Head, headOf, revive } from "../../isolation/http-values.js";
import type { Logger } from "../../lifecycle/types.js";
import type { SandboxOperations } from "../protocol.js";
import { AbortController, AbortSignal, Event, EventTarget } from "./events.js";
import { Request, type RequestOptions, Response } from "./http.js";
import { inspect } from "./node.js";
import { ReadableStream } from "./streams.js";
import { timers } from "./timers.js";
import { URL, URLSearchParams } from "./url.js";

const MAX_LINE = 8000;

/** Adds what plugins expect, and neither QuickJS nor its extensions have. */
export function addGlobals(channel: Channel<SandboxOperations>, log: Logger): void {
  const classes = {
    AbortController,
    AbortSignal,
    Event,
    EventTarget,
    ReadableStream,
    Request,
    Response,
    URL,
    URLSearchParams,
  };
  Object.assign(globalThis, timers, classes, { self: globalThis, console: consoleOf(log), fetch: fetcher(channel) });
  // Without a tag it would pass for a plain object, and cross as an empty one.
  Object.defineProperty(Headers.prototype, Symbol.toStringTag, { value: "Headers" });
}

function consoleOf(log: Logger): object {
  const show = (value: unknown): string => (typeof value === "string" ? value : inspect(value));
  const method =
    (level: "debug" | "info" | "warn" | "error") =>
    (...values: unknown[]): void => {
      const first = show(values.length > 0 ? values.shift() : "");
      const head = first.replace(/%[sdifoOj]/g, (mark) => (values.length > 0 ? show(values.shift()) : mark));
      const line = [head, ...values.map(show)].join(" ");
      log[level](line.length > MAX_LINE ? `${line.slice(0, MAX_LINE)}…` : line);
    };
  const [debug, info, warn, error] = [method("debug"), method("info"), method("warn"), method("error")];
  const assert = (holds: unknown, ...values: unknown[]): void => void (holds || error("Assertion failed", ...values));
  return { debug, trace: debug, log: info, info, dir: info, table: info, warn, error, assert };
}

function fetcher(channel: Channel<SandboxOperations>): (input: unknown, options?: RequestOptions) => Promise<unknown> {
  let lastId = 0;
  return async (input, options) => {
    const request = new Request(input, options);
    const { signal, redirect } = request;
    const id = ++lastId;
    const abort = (): void => channel.notify("abortFetch", id);
    const sent = request.body ? await request.bytes() : undefined;
    signal.throwIfAborted();
    signal.addEventListener("abort", abort);
    try {
      const { head, body } = await channel.call("fetch", id, headOf(request) as Head, sent, redirect);
      return revive(head, body, undefined);
    } catch (error) {
      throw signal.aborted ? signal.reason : error;
    } finally {
      signal.removeEventListener("abort", abort);
    }
  };
}
