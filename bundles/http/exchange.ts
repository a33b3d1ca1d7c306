import type { IncomingMessage, ServerResponse } from "node:http";
import type { Connection } from "./api.js";
import { LimitedBody } from "./body.js";
import { originOf } from "./node-server.js";
import { type Proxies, plainAddress } from "./proxies.js";

/** Where a request is aimed. */
export interface Place {
  /** The path under which the routes are mounted, or the empty string. */
  readonly base: string;
  /** The path and query below that; or a whole URL, if the client sent one. */
  readonly target: string;
}

/** One request, on its way from route to route. */
export interface Exchange {
  readonly incoming: IncomingMessage;
  readonly outgoing: ServerResponse;
  readonly request: Request;
  readonly connection: Connection;
  readonly body: LimitedBody;
  /** Listens to `outgoing`, and aborts the request's signal if the client has left. */
  onClose(): void;
}

/** Gives `undefined` if the Host header and the target make no URL. */
export function openExchange(
  incoming: IncomingMessage,
  outgoing: ServerResponse,
  { base, target }: Place,
  proxies: Proxies,
): Exchange | undefined {
  const { method, socket } = incoming;
  const client = proxies.clientOf(incoming);
  const connection = { clientAddress: client.address, serverAddress: plainAddress(socket.localAddress) };

  const headers = new Headers();
  for (const [name, values = []] of Object.entries(incoming.headers)) {
    if (name === "bundlehost-base" || name.startsWith(":")) continue;
    for (const value of [values].flat()) headers.append(name, value);
  }
  if (base) headers.set("bundlehost-base", base);
  // HTTP/1.0 needs no Host, and health checks send none.
  const own = { address: connection.serverAddress || "localhost", port: socket.localPort ?? 80 };
  const host = headers.get("host") || String(incoming.headers[":authority"] ?? originOf("", own).slice("://".length));
  headers.set("host", host);
  const url = target.startsWith("/") ? `${client.isSecure ? "https" : "http"}://${host}${target}` : target;
  if (/[\s/\\?#@]/.test(host) || !URL.canParse(url)) return undefined;

  const body = new LimitedBody(incoming);
  const stream = method === "GET" || method === "HEAD" ? null : body.stream();
  const left = new AbortController();
  const request = new Request(url, { method, headers, signal: left.signal, body: stream, duplex: "half" });
  // A Request follows the signal that it was given only until it is collected, and a route may keep nothing but
  // `request.signal`. So this listener refers to the request.
  const onClose = (): void => {
    if (!outgoing.writableFinished && !request.signal.aborted) left.abort();
  };
  if (socket.destroyed) onClose();
  else outgoing.once("close", onClose);
  return { incoming, outgoing, request, connection, body, onClose };
}

export function pathOf({ target }: Place): string {
  const url = target.startsWith("/") ? `http://localhost${target}` : target;
  return URL.canParse(url) ? new URL(url).pathname : "";
}

export function plain(status: number, text: string): Response {
  return new Response(`${text}\n`, { status });
}
