import type { IncomingMessage, ServerResponse } from "node:http";
import type { Server } from "node:net";
import type { Host } from "bundlehost";

/** Answers the requests that a bundle's route takes, and passes the others on to the app. */
export interface Routes {
  /** For Node and Express. Without `next`, the others get 404. */
  (request: IncomingMessage, response: ServerResponse, next?: (error?: unknown) => void): void;
  /** For `app.addHook("onRequest", …)`. */
  readonly fastify: (request: { raw: IncomingMessage }, reply: { raw: ServerResponse }) => Promise<void>;
  /** For `app.use(…)`, on `@hono/node-server`. */
  readonly hono: (context: { env: unknown }, next: () => Promise<void>) => Promise<Response | undefined>;
}

/**
 * Serves the routes and WebSockets of a host's bundles in the app's own server, below `path` (default `/`).
 *
 * @throws A `BundleError` with the code "HTTP_MOUNT_INVALID", if an argument is not what it should be.
 * @example
 * app.use(mount(host, server, "/plugins"));
 */
export function mount(host: Pick<Host, "services">, server: Server, path?: string): Routes;
