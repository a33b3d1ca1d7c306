import type { Channel } from "../../isolation/channel.js";
import { type Head, headOf, revive } from "../../isolation/http-values.js";
import type { Logger } from "../../lifecycle/types.js";
import type { SandboxOperations } from "../protocol.js";
import { AbortController, AbortSignal, Event, EventTarget } from "./events.js";
import { Request, type RequestOptions, Response } from "./http.js";
import { consoleOf } from "./log.js";
import { TransformStream, WritableStream } from "./pipes.js";
import { ReadableStream } from "./streams.js";
import { timers } from "./timers.js";
import { URL, URLSearchParams } from "./url.js";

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
    TransformStream,
    URL,
    URLSearchParams,
    WritableStream,
  };
  Object.assign(globalThis, timers, classes, { self: globalThis, console: consoleOf(log), fetch: fetcher(channel) });
  // Without a tag it would pass for a plain object, and cross as an empty one.
  Object.defineProperty(Headers.prototype, Symbol.toStringTag, { value: "Headers" });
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
