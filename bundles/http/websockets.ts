import { AsyncResource } from "node:async_hooks";
import type { BundleContext, Logger, ServiceReference } from "bundlehost";
import { type Socket, WebSocketRoute } from "./api.js";
import { type Exchange, plain } from "./exchange.js";
import { GRACE } from "./listener.js";
import { type Claims, keyOf, prefixOf, RouteTable, spelled } from "./route-table.js";
import { isSandboxed } from "./sandboxed.js";
import { Session } from "./session.js";

const MESSAGE_LIMIT = 2 ** 20;
const BACKLOG_LIMIT = 2 ** 24;

/** Accepts WebSockets for their routes, and keeps the open ones. */
export class WebSockets {
  readonly routes: RouteTable<WebSocketRoute<object>>;
  readonly #log: Logger;
  readonly #pingInterval: number;
  readonly #sessions = new Set<Session>();
  /** Inside the operation that reloads a route, the host would not let anything wait for that route's return. */
  readonly #outside = new AsyncResource("bundlehost.http");
  #isClosed = false;

  constructor(context: BundleContext<unknown>, keepAliveTimeout: number, earlier?: Claims) {
    this.routes = new RouteTable(context, WebSocketRoute, earlier);
    this.#log = context.log;
    this.#pingInterval = keepAliveTimeout / 2;
    context.host.on("service", ({ type, reference }) => {
      if (reference.name !== WebSocketRoute || type === "REGISTERED") return;
      this.#outside.runInAsyncScope(() => setImmediate(() => this.#endOrphans()));
    });
  }

  sockets<State>(prefix: string): Socket<State>[] {
    const wanted = spelled(prefix);
    const open = [...this.#sessions].filter((session) => session.prefix === wanted && session.isOpen);
    return open.map(({ socket }) => socket as Socket<State>);
  }

  /** Gives `undefined` if the route has gone. */
  async accept(route: ServiceReference, exchange: Exchange): Promise<Response | undefined> {
    const { incoming, outgoing, request, connection } = exchange;
    if (isSandboxed(route)) {
      this.#log.warn(`${route.bundle?.name} is sandboxed, and so cannot serve a WebSocket`);
      return undefined;
    }
    const { origins, protocols, messageLimit, backlogLimit } = route.properties;
    if (!isAllowedOrigin(request, listOf(origins)))
      return plain(403, "This WebSocket is not for the pages of other sites. Its route can list them under origins.");

    const { WebSocketServer } = await import("ws");
    const outcome = await this.routes.call(route, (each) => each.accept?.(request, connection));
    if (!outcome) return undefined;
    if (outcome.result instanceof Response) return outcome.result;
    const state = outcome.result ?? {};
    if (typeof state !== "object")
      throw new TypeError("accept must give an object as the state, or a Response to refuse");
    if (this.#isClosed) return plain(503, "The server is stopping");

    const server = new WebSocketServer({
      noServer: true,
      clientTracking: false,
      maxPayload: limitOf(messageLimit, MESSAGE_LIMIT),
      handleProtocols: (offered) => listOf(protocols).find((protocol) => offered.has(protocol)) ?? false,
    });
    outgoing.detachSocket(incoming.socket);
    // The app's server keeps its request for as long as the socket. Through this listener it would keep the route's.
    outgoing.off("close", exchange.onClose);
    server.handleUpgrade(incoming, incoming.socket, Buffer.alloc(0), (webSocket) => {
      const session = this.#outside.runInAsyncScope(
        () =>
          new Session(webSocket, {
            routes: this.routes,
            log: this.#log,
            key: keyOf(route),
            prefix: prefixOf(route),
            bundle: route.bundle?.name,
            url: request.url,
            clientAddress: connection.clientAddress,
            state,
            backlogLimit: limitOf(backlogLimit, BACKLOG_LIMIT),
            pingInterval: this.#pingInterval,
          }),
      );
      this.#keep(session);
    });
    // The response has no socket any more, so this goes nowhere.
    return new Response(null);
  }

  /** The routes that still run get the messages that have arrived, and their `close`. */
  async close(): Promise<void> {
    this.#isClosed = true;
    const sessions = [...this.#sessions];
    const deadline = setTimeout(() => {
      for (const session of sessions) session.cut();
    }, GRACE);
    await Promise.all(sessions.map((session) => session.goAway()));
    clearTimeout(deadline);
  }

  /** A method of its own, so that the callback shares no scope with the route and the request. */
  #keep(session: Session): void {
    this.#sessions.add(session);
    void session.ended.then(() => this.#sessions.delete(session));
  }

  async #endOrphans(): Promise<void> {
    const keys = new Set([...this.#sessions].map(({ key }) => key));
    const check = async (key: string): Promise<void> => {
      if (await this.routes.successor(key).catch(() => undefined)) return;
      for (const session of this.#sessions) if (session.key === key) session.abandon();
    };
    await Promise.all([...keys].map(check));
  }
}

/** A browser lets any page open a WebSocket to any server, with the user's cookies. Other clients send no Origin. */
function isAllowedOrigin({ headers }: Request, allowed: readonly string[]): boolean {
  const origin = headers.get("origin");
  if (origin === null || allowed.includes("*")) return true;
  // Behind a proxy that ends TLS, the page's own origin is https.
  const own = ["http", "https"].map((scheme) => `${scheme}://${headers.get("host")}`);
  return origin !== "null" && [...own, ...allowed].some((url) => URL.canParse(url) && new URL(url).origin === origin);
}

function listOf(property: unknown): string[] {
  return [property ?? []].flat().map(String);
}

function limitOf(property: unknown, fallback: number): number {
  return typeof property === "number" && property >= 1 ? property : fallback;
}
