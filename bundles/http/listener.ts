import { once } from "node:events";
import type { Server, ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { BundleError } from "bundlehost";
import { isHandshake, originOf } from "./node-server.js";

/** Milliseconds that responses under way get when the server closes. */
export const GRACE = 2000;

export interface Listener {
  readonly url: string;
  readonly port: number;
  close(): Promise<void>;
}

export async function listen(server: Server, host: string, port: number): Promise<Listener> {
  const responses = new Set<ServerResponse>();
  server.on("request", (request, response) => {
    // The response to a handshake never ends, as the WebSocket takes its socket away.
    if (isHandshake(request)) return;
    responses.add(response);
    response.once("close", () => {
      responses.delete(response);
      if (!server.listening && responses.size === 0) server.closeAllConnections();
    });
  });
  try {
    await once(server.listen(port, host), "listening");
  } catch (error) {
    throw listenError(error as NodeJS.ErrnoException, host, port);
  }
  const bound = server.address() as AddressInfo;
  return {
    url: originOf("http", bound),
    port: bound.port,
    close: () => close(server, responses.size > 0 ? GRACE : 0),
  };
}

/** `server.close()` alone waits for ever for a stream, and for a connection that a browser opened in advance. */
async function close(server: Server, grace: number): Promise<void> {
  const deadline = setTimeout(() => server.closeAllConnections(), grace);
  await once(server.close(), "close");
  clearTimeout(deadline);
}

function listenError(cause: NodeJS.ErrnoException, host: string, port: number): BundleError {
  const otherPort = "set PORT, or port in the config of bundlehost.http, to another port (0 takes a free one)";
  if (cause.code === "EADDRINUSE") {
    return new BundleError("HTTP_PORT_IN_USE", `port ${port} of ${host} is in use`, {
      fix: `stop the program that has it, or ${otherPort}`,
      cause,
    });
  }
  return new BundleError("HTTP_CANNOT_LISTEN", `cannot listen on port ${port} of ${host}`, {
    reason: cause.message,
    fix:
      cause.code === "EACCES" ? otherPort : "set host in the config of bundlehost.http to an address of this machine",
    cause,
  });
}
