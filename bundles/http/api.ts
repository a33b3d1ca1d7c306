import { token } from "bundlehost";

/** What a handler knows of a request beyond the `Request`. A Hono app sees it as `c.env`. */
export interface Connection {
  /** The IP address of the client. Behind a proxy that is not under `trustedProxies`, it is the proxy's. */
  readonly clientAddress: string;
  /** The IP address of this machine that the peer connected to. */
  readonly serverAddress: string;
}

/** Gets the URL with the prefix, and without the base path. `undefined` declines: the next route is asked. */
export type RouteHandler = (
  request: Request,
  connection: Connection,
) => Response | undefined | Promise<Response | undefined>;

/** A function, or an object such as a Hono app. */
export type Route = RouteHandler | { fetch: RouteHandler };

/**
 * Serves the paths at and below the service property `prefix` (default `/`). The longest prefix is asked first, then
 * the highest `service.ranking`. The property `bodyLimit`, in bytes, replaces the server's limit.
 *
 * @example
 * context.services.register(Route, () => new Response("Hello"), { prefix: "/hello" });
 */
export const Route = token<Route>("http.route");

/** One WebSocket connection. It is the same object for every revision of its route. */
export interface Socket<State = Record<string, unknown>> {
  /** The URL that the client asked for, as a route's request has it. */
  readonly url: string;
  readonly clientAddress: string;
  /** The agreed one of the route's `protocols`, or the empty string. */
  readonly protocol: string;
  /** What `accept` gave, or an empty object. Keep plain data here: a function keeps its revision in memory. */
  state: State;
  /** False if the connection is closing or closed, and nothing was sent. */
  send(data: string | Uint8Array): boolean;
  /** Messages that the route has not got yet are dropped. The code is 1000 unless one is given. */
  close(code?: number, reason?: string): void;
}

/** Each method may be async. For one connection, a call begins when the one before it has ended. */
export interface WebSocketRoute<State = Record<string, unknown>> {
  /** Gives the connection's `state`, or a `Response` to refuse it with. */
  accept?(request: Request, connection: Connection): State | Response | Promise<State | Response>;
  open?(socket: Socket<State>): unknown;
  message?(socket: Socket<State>, data: string | Buffer): unknown;
  close?(socket: Socket<State>, code: number, reason: string): unknown;
}

/**
 * Serves the WebSockets at and below the service property `prefix`. A connection goes on with whichever revision of
 * the bundle registers that prefix. Further properties: `origins`, `protocols`, `messageLimit` and `backlogLimit`.
 *
 * @example
 * context.services.register(WebSocketRoute, { message: (socket, data) => socket.send(data) }, { prefix: "/echo" });
 */
export const WebSocketRoute = token<WebSocketRoute<object>>("http.websocket");

export interface HttpServer {
  /**
   * Where a browser on this machine finds the routes, with no slash at the end: `http://127.0.0.1:8080`. With
   * `listen: false` it is the app's address and the base path, and is empty until the app listens on a port.
   */
  readonly url: string;
  /** The open connections of the WebSocket routes that have this prefix, oldest first. */
  sockets<State = Record<string, unknown>>(prefix: string): Socket<State>[];
}

export const HttpServer = token<HttpServer>("http.server");

/**
 * Declines, where a `Response` must be given. Decline before reading the body.
 *
 * @example
 * app.notFound(decline);
 */
export function decline(): Response {
  return new Response(null, { status: 404, headers: { "bundlehost-declined": "true" } });
}

/**
 * The path under which the app has mounted the routes, such as `/plugins`, or the empty string. Links in a page, and
 * the paths of cookies, have to begin with it.
 */
export function basePath(request: Request): string {
  return request.headers.get("bundlehost-base") ?? "";
}
