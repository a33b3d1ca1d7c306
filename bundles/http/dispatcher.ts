import type { IncomingMessage, ServerResponse } from "node:http";
import { BundleError, type Logger, type ServiceReference } from "bundlehost";
import type { Route } from "./api.js";
import { type Exchange, openExchange, type Place, pathOf, plain } from "./exchange.js";
import { isHandshake } from "./node-server.js";
import type { Proxies } from "./proxies.js";
import { prefixOf, type RouteTable } from "./route-table.js";
import { confined, isSandboxed, withoutCredentials } from "./sandboxed.js";
import type { WebSockets } from "./websockets.js";

interface Parts {
  readonly log: Logger;
  readonly routes: RouteTable<Route>;
  readonly webSockets: WebSockets;
  readonly proxies: Proxies;
  readonly bodyLimit: number;
}

/** Gives each request to the registered routes, best first, until one answers. */
export class Dispatcher {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Gives `undefined` if no route answers. */
  async answer(incoming: IncomingMessage, outgoing: ServerResponse, place: Place): Promise<Response | undefined> {
    const { log, routes, webSockets, proxies } = this.#parts;
    // A Request cannot have this method.
    if (incoming.method === "TRACE") return undefined;
    const path = pathOf(place);
    const asked = new Set<ServiceReference>();
    const table: Pick<RouteTable<unknown>, "next"> = isHandshake(incoming) ? webSockets.routes : routes;
    let exchange: Exchange | undefined;
    let route: ServiceReference | undefined;
    let notFound: Response | undefined;
    try {
      for (;;) {
        route = await table.next(path, asked);
        if (!route) return notFound;
        asked.add(route);
        if (notFound && !isSandboxed(route)) continue;
        exchange ??= openExchange(incoming, outgoing, place, proxies);
        if (!exchange) return plain(400, "The Host header is not a host name");
        const response = await (table === routes ? this.#ask(route, exchange) : webSockets.accept(route, exchange));
        const answer = this.#refusalOfBody(exchange) ?? response;
        // A site at the root answers every path, and would hide every sandboxed route.
        const mayHide =
          answer?.status === 404 && prefixOf(route) === "" && !isSandboxed(route) && !exchange.request.bodyUsed;
        if (mayHide && routes.hasSandboxed(path)) notFound = answer;
        else if (answer) return redirectedBelow(place.base, answer, exchange.request);
      }
    } catch (error) {
      const refusal = exchange && this.#refusalOfBody(exchange);
      if (refusal) return refusal;
      if (!exchange?.request.signal.aborted)
        log.error({ err: error, route: route?.bundle?.name }, `${incoming.method} ${path} failed`);
      return plain(500, "Internal server error");
    }
  }

  /** Gives `undefined` if the route declines, or has gone. */
  async #ask(reference: ServiceReference, exchange: Exchange): Promise<Response | undefined> {
    const { connection, body } = exchange;
    const isStranger = isSandboxed(reference);
    const request = isStranger ? withoutCredentials(exchange.request) : exchange.request;
    const { bodyLimit } = reference.properties;
    body.limit = typeof bodyLimit === "number" ? bodyLimit : this.#parts.bodyLimit;
    if (isStranger) body.limit = Math.min(body.limit, this.#parts.bodyLimit);
    if (body.tooLarge) return undefined;

    // The call ends with the head of the response, so a streamed body holds up no reload.
    const outcome = await this.#parts.routes.call(reference, (route): unknown =>
      typeof route === "function" ? route(request, connection) : route.fetch(request, connection),
    );
    const result = outcome?.result;
    if (result === undefined) return undefined;
    if (!(result instanceof Response)) throw new TypeError("a route must give a Response, or undefined to decline");
    return result.headers.has("bundlehost-declined") ? undefined : isStranger ? confined(result) : result;
  }

  /** It replaces the route's answer, as the route may have hidden the error of its reading. */
  #refusalOfBody({ body }: Exchange): Response | undefined {
    if (body.tooLarge) return plain(413, `The request is too large: the limit is ${body.limit} bytes`);
    if (!body.isLost) return undefined;
    const error = new BundleError("HTTP_BODY_CONSUMED", "the app read the request's body before the route could", {
      fix: "mount the routes before the app's body parser, or have that keep the bytes in request.rawBody",
    });
    this.#parts.log.error({ err: error }, "A route got no body");
    return plain(500, `${error.code}: ${error.message}`);
  }
}

/** A route does not see the base path, so its redirects to this server lack it. */
function redirectedBelow(base: string, response: Response, request: Request): Response {
  const location = base && response.headers.get("location");
  if (!location) return response;
  const { origin } = new URL(request.url);
  const start = location.startsWith(`${origin}/`) ? origin : "";
  if (!start && !/^\/(?![/\\])/.test(location)) return response;
  const headers = new Headers(response.headers);
  headers.set("location", start + base + location.slice(start.length));
  return new Response(response.body, { status: response.status, statusText: response.statusText, headers });
}
