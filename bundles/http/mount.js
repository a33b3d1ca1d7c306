// The app imports this file, so it is plain JavaScript and belongs to no revision. It finds the running revision of the
// bundle anew for each request, and so waits out its reloads.
import { Server } from "node:net";
import { Server as TlsServer } from "node:tls";
import { BundleError } from "bundlehost";
import { originOf, takeHandshakes } from "./node-server.js";

/** A URL resolves these away, so a route would see another path than the app's guards did. */
const DOT_SEGMENT_OR_BACKSLASH = /\/(\.|%2e){1,2}(\/|$)|\\/i;

export function mount(host, server, path = "/") {
  const base = checkedBase(host, server, path);

  /** Gives `undefined` for a path that is not below the base, and while the bundle does not run. */
  async function ask(request, question) {
    const url = request.originalUrl ?? request.url;
    const [pathname] = url.split(/[?#]/, 1);
    if (!`${pathname}/`.startsWith(`${base}/`) || DOT_SEGMENT_OR_BACKSLASH.test(pathname)) return undefined;
    const place = { base, target: (pathname === base ? "/" : "") + url.slice(base.length) };
    let reached = false;
    try {
      return await host.services.use("http.entry", (entry) => {
        reached = true;
        return question(entry, place);
      });
    } catch (error) {
      if (reached) throw error;
      return undefined;
    }
  }

  const answer = (incoming, outgoing) => ask(incoming, (entry, place) => entry.answer(incoming, outgoing, place));
  const servesWebSocket = (request) => ask(request, (entry, place) => entry.servesWebSocket(place));
  takeHandshakes(server, (request) => servesWebSocket(request).catch(() => false));
  announce(host, server, base);

  function routes(request, response, next = (error) => response.writeHead(error ? 500 : 404).end()) {
    answer(request, response).then((found) => (found ? found.send() : next()), next);
  }
  routes.fastify = async (request, reply) => {
    const found = await answer(request.raw, reply.raw);
    if (!found) return;
    reply.hijack();
    for (const [name, value] of Object.entries(reply.getHeaders())) reply.raw.setHeader(name, value);
    await found.send();
  };
  routes.hono = async ({ env }, next) => (await answer(env.incoming, env.outgoing))?.response ?? void (await next());
  return routes;
}

function checkedBase(host, server, path) {
  const refusal = (summary, fix) => new BundleError("HTTP_MOUNT_INVALID", summary, { fix });
  if (typeof host?.services?.use !== "function")
    throw refusal("the first argument of mount is not a host", "call mount(host, server, path)");
  if (!(server instanceof Server)) {
    const fix = "give it createServer(app) in Express, app.server in Fastify, or what serve(app) returns in Hono";
    throw refusal("the second argument of mount is not a server of Node", fix);
  }
  if (typeof path !== "string" || !/^(\/[\w.~@-]+)*\/?$/.test(path) || DOT_SEGMENT_OR_BACKSLASH.test(path)) {
    const fix = 'write it as "/plugins": after each slash, ASCII letters, digits and any of _ . ~ @ -';
    throw refusal(`${JSON.stringify(path)} is not a base path`, fix);
  }
  return path.replace(/\/$/, "");
}

/** While the server has a port, the service `http.mount` says where the routes are. */
function announce(host, server, base) {
  const register = () => {
    const bound = server.address();
    if (typeof bound === "string") return;
    const url = originOf(server instanceof TlsServer ? "https" : "http", bound) + base;
    const registration = host.services.register("http.mount", { url }, { url });
    server.once("close", () => void registration.unregister());
  };
  if (server.listening) register();
  server.on("listening", register);
}
