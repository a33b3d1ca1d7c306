import { Received } from "@webhooks/sdk";
import type { BundleContext } from "bundlehost";
import { HttpServer, WebSocketRoute } from "bundlehost.http";

// The connections belong to the server, so they stay open when this file is saved.
export function start({ hooks, services }: BundleContext): void {
  const server = services.get(HttpServer);
  services.register(WebSocketRoute, {}, { prefix: "/live" });
  hooks.on(Received, ({ source, body }) => {
    for (const socket of server.sockets("/live")) socket.send(`${source}: ${body}`);
  });
}
