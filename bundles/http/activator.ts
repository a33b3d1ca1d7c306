import { createServer, type Server } from "node:http";
import { getRequestListener, type HttpBindings } from "@hono/node-server";
import type { BundleContext } from "bundlehost";
import { HttpServer, Route } from "./api.js";
import { Dispatcher } from "./dispatcher.js";
import { ADAPTER_OPTIONS, createEntry, Entry, Mount } from "./entry.js";
import { plain } from "./exchange.js";
import { listen } from "./listener.js";
import { takeHandshakes } from "./node-server.js";
import { Proxies } from "./proxies.js";
import { type Claims, RouteTable } from "./route-table.js";
import { WebSockets } from "./websockets.js";

interface HttpConfig {
  readonly listen: boolean;
  readonly port: number;
  readonly host: string;
  readonly bodyLimit: number;
  readonly trustedProxies: readonly string[];
  readonly keepAliveTimeout: number;
}

interface Handover {
  /** A port that the system chose is kept over a reload, so that links stay good. */
  readonly chosenPort?: number;
  /** The routes that restart with this bundle come back after it, and their requests have to wait for them. */
  readonly routes?: Claims;
  readonly webSockets?: Claims;
}

export default {
  async start(context: BundleContext<HttpConfig>): Promise<void> {
    const { config, services, log } = context;
    const earlier = (context.handover ?? {}) as Handover;
    const proxies = new Proxies(config.trustedProxies, log);
    const routes = new RouteTable(context, Route, earlier.routes);
    const webSockets = new WebSockets(context, config.keepAliveTimeout, earlier.webSockets);
    const dispatcher = new Dispatcher({ log, routes, webSockets, proxies, bodyLimit: config.bodyLimit });
    const entry = createEntry(dispatcher, webSockets);

    const port = config.port || earlier.chosenPort || 0;
    const listener = config.listen
      ? await listen(ownServer(dispatcher, entry, config.keepAliveTimeout), config.host, port)
      : undefined;
    context.onStop(() => Promise.all([webSockets.close(), listener?.close()]));
    context.onHandover(
      (): Handover => ({
        chosenPort: config.port === 0 ? listener?.port : undefined,
        routes: routes.claims,
        webSockets: webSockets.routes.claims,
      }),
    );

    services.register(Entry, entry);
    const server = { url: listener?.url ?? "", sockets: webSockets.sockets.bind(webSockets) };
    const registration = services.register(HttpServer, server, { url: server.url });
    if (listener) return log.info(`Listening on ${listener.url}`);

    const followApp = (): void => {
      server.url = String(services.references(Mount)[0]?.properties.url ?? "");
      registration.setProperties({ url: server.url });
    };
    services.track(Mount, { added: followApp, removed: followApp });
  },
};

function ownServer(dispatcher: Dispatcher, entry: Entry, keepAliveTimeout: number): Server {
  const onRequest = getRequestListener(async (_request, node) => {
    const { incoming, outgoing } = node as HttpBindings;
    if (incoming.method === "TRACE") return plain(405, "Method not allowed");
    const response = await dispatcher.answer(incoming, outgoing, { base: "", target: incoming.url ?? "/" });
    return response ?? plain(404, "Not found");
  }, ADAPTER_OPTIONS);
  const server = createServer({ keepAliveTimeout }, onRequest);
  takeHandshakes(server, ({ url = "/" }) => entry.servesWebSocket({ base: "", target: url }).catch(() => false));
  return server;
}
