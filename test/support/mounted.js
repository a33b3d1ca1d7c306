import { once } from "node:events";
import { createServer } from "node:http";
import { mount } from "bundlehost/bundles/http/mount.js";
import { onTestFinished } from "vitest";

/** Listens on a free port until the test ends, and gives the URL. */
export async function listening(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

/** A server with the host's routes below `base`. `strays` has the requests that were left to the app. */
export async function mountedAt(host, base) {
  const server = createServer();
  const routes = mount(host, server, base);
  const strays = [];
  server.on("request", (request, response) =>
    routes(request, response, () => strays.push(request.url) && response.writeHead(404).end()),
  );
  return { server, strays, url: (await listening(server)) + base };
}
