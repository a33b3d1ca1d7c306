import type { HttpBindings } from "@hono/node-server";
import type { BundleContext, Logger, ServiceReference, Services } from "bundlehost";
import { type Connection, Route } from "./api.js";
import { LimitedBody } from "./body.js";
import { RouteTable } from "./route-table.js";

/** One request, on its way from route to route. */
interface Exchange {
  readonly request: Request;
  readonly connection: Connection;
  readonly body: LimitedBody;
}

/** Gives each request to the registered routes, best first, until one answers. */
export class Dispatcher {
  readonly #services: Services;
  readonly #log: Logger;
  readonly #routes: RouteTable;
  readonly #bodyLimit: number;

  constructor(context: BundleContext<unknown>, bodyLimit: number) {
    this.#services = context.services;
    this.#log = context.log;
    this.#routes = new RouteTable(context);
    this.#bodyLimit = bodyLimit;
  }

  async answer(received: Request, { incoming }: HttpBindings): Promise<Response> {
    if (received.method === "TRACE") return plain(405, "Method not allowed");
    const exchange = openExchange(received, incoming);
    const path = new URL(received.url).pathname;
    const asked = new Set<ServiceReference<Route>>();
    let route: ServiceReference<Route> | undefined;
    try {
      for (;;) {
        route = await this.#routes.next(path, asked);
        if (!route) return plain(404, "Not found");
        asked.add(route);
        const response = await this.#ask(route, exchange);
        if (exchange.body.tooLarge) return tooLarge(exchange.body);
        if (response) return response;
      }
    } catch (error) {
      if (exchange.body.tooLarge) return tooLarge(exchange.body);
      if (!received.signal.aborted) {
        const fields = { err: error, route: route?.bundle?.name };
        this.#log.error(fields, `${received.method} ${path} failed`);
      }
      return plain(500, "Internal server error");
    }
  }

  /** Gives `undefined` if the route declines, or has gone. */
  async #ask(
    reference: ServiceReference<Route>,
    { request, connection, body }: Exchange,
  ): Promise<Response | undefined> {
    const { bodyLimit } = reference.properties;
    body.limit = typeof bodyLimit === "number" ? bodyLimit : this.#bodyLimit;
    if (body.tooLarge) return undefined;

    let reached = false;
    const call = (route: Route): unknown => {
      reached = true;
      return typeof route === "function" ? route(request, connection) : route.fetch(request, connection);
    };
    try {
      // The call ends with the head of the response, so a streamed body holds up no reload.
      return accepted(await this.#services.use(Route, call, `(service.id=${reference.id})`));
    } catch (error) {
      if (reached || this.#services.references(Route).includes(reference)) throw error;
      return undefined;
    }
  }
}

/** The adapter's own request only resembles a `Request`: it cannot be given to `fetch` or `new Request`. */
function openExchange({ url, method, headers, signal }: Request, incoming: HttpBindings["incoming"]): Exchange {
  const body = new LimitedBody(incoming);
  const stream = method === "GET" || method === "HEAD" ? null : body.stream();
  const { remoteAddress, localAddress } = incoming.socket;
  return {
    request: new Request(url, { method, headers: [...headers], signal, body: stream, duplex: "half" }),
    connection: { clientAddress: plainAddress(remoteAddress), serverAddress: plainAddress(localAddress) },
    body,
  };
}

/** A socket that takes both kinds of address gives 127.0.0.1 as ::ffff:127.0.0.1. */
function plainAddress(address = ""): string {
  return address.replace(/^::ffff:(?=\d+\.)/, "");
}

function accepted(result: unknown): Response | undefined {
  if (result === undefined) return undefined;
  if (!(result instanceof Response)) throw new TypeError("a route must give a Response, or undefined to decline");
  return result.headers.has("bundlehost-declined") ? undefined : result;
}

function tooLarge({ limit }: LimitedBody): Response {
  return plain(413, `The request is too large: the limit is ${limit} bytes`);
}

function plain(status: number, text: string): Response {
  return new Response(`${text}\n`, { status });
}
