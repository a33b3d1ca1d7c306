import { token } from "bundlehost";

/** What a handler knows of a request beyond the `Request`. A Hono app sees it as `c.env`. */
export interface Connection {
  /** The IP address of the peer: behind a proxy, the proxy's. */
  readonly clientAddress: string;
  /** The IP address of this machine that the peer connected to. */
  readonly serverAddress: string;
}

/** Gets the whole URL, prefix included. `undefined` declines: the next route is asked. */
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

export interface HttpServer {
  /** Where a browser on this machine finds it, with no slash at the end: `http://127.0.0.1:8080`. */
  readonly url: string;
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
