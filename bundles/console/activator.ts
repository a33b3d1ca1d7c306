import { randomBytes } from "node:crypto";
import type { BundleContext } from "bundlehost";
import { HttpServer, Route } from "bundlehost.http";
import { publishAddress } from "./address.js";
import type { LogEntry } from "./api.js";
import { EventLog } from "./event-log.js";
import { Gate } from "./gate.js";
import { Health } from "./health.js";
import { Operator } from "./operator.js";
import { PackageChanges } from "./package-changes.js";
import { PackageUpdates } from "./package-updates.js";
import { consoleRoutes, healthRoute, metricsRoute } from "./routes.js";

interface ConsoleConfig {
  readonly token?: string;
  readonly hosts: readonly string[];
  readonly publicHealth: boolean;
  readonly publicMetrics: boolean;
  readonly uploadLimit: number;
}

/** What outlives a reload, so that open pages go on working. */
interface Handover {
  readonly madeToken: string;
  readonly entries: readonly LogEntry[];
}

export default {
  async start(context: BundleContext<ConsoleConfig>): Promise<void> {
    const { config, services } = context;
    const earlier = context.handover as Handover | undefined;
    const madeToken = earlier?.madeToken ?? randomBytes(24).toString("base64url");
    const token = config.token || madeToken;

    const gate = new Gate(token, config.hosts);
    const health = new Health(context, earlier === undefined);
    const events = new EventLog(context.host, earlier?.entries ?? []);
    context.onStop(() => events.close());
    context.onHandover((): Handover => ({ madeToken, entries: events.entries }));

    const operator = new Operator(context, events);
    const changes = new PackageChanges(context.host, events);
    const updates = new PackageUpdates(context.host, events);
    context.onStop(() => changes.cancel());

    const routes = consoleRoutes(context, { gate, health, events, operator, changes, updates });
    services.register(Route, routes, { prefix: "/console", bodyLimit: config.uploadLimit });
    services.register(Route, healthRoute(gate, health, config.publicHealth), { prefix: "/health" });
    const { monitor } = context.host;
    if (monitor)
      services.register(Route, metricsRoute(gate, monitor, config.publicMetrics), {
        prefix: "/metrics",
        "service.ranking": -1,
      });

    // A token from the config is a secret, and is never printed.
    await announce(context, token, `/console${config.token ? "" : `?token=${token}`}`);
  },
};

/** Tells people and the terminal client where the console is. In an app's server, that is known once the app listens. */
async function announce(context: BundleContext<unknown>, token: string, path: string): Promise<void> {
  const { log } = context;
  const server = context.services.get(HttpServer);
  let announced = "";
  let withdraw = (): void => {};
  const publish = async (): Promise<void> => {
    if (server.url === announced) return;
    announced = server.url;
    try {
      withdraw();
      if (announced) withdraw = await publishAddress(context.dataFolder, announced, token);
    } catch (error) {
      log.warn(`Commands such as "bundlehost list" will need --url and --token: ${(error as Error).message}`);
    }
    if (announced) log.info(`Open ${announced}${path}`);
  };
  let published = Promise.resolve();
  const follow = (): Promise<void> => {
    published = published.then(publish);
    return published;
  };
  context.onStop(() => published.then(() => withdraw()));
  context.host.on("service", follow, `(objectClass=${HttpServer})`);
  await follow();
  if (!announced) log.info(`Below the path where the app mounts the routes, the console will be at ${path}`);
}
