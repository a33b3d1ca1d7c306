import type { IncomingMessage, ServerResponse } from "node:http";
import { getRequestListener } from "@hono/node-server";
import { token } from "bundlehost";
import type { Dispatcher } from "./dispatcher.js";
import { type Place, pathOf } from "./exchange.js";
import type { WebSockets } from "./websockets.js";

/** The way in for the requests of an app's server. Only `mount.js` calls it. */
export interface Entry {
  /** Gives `undefined` if no route answers. Otherwise the app sends the response in its own way, or calls `send`. */
  answer(
    incoming: IncomingMessage,
    outgoing: ServerResponse,
    place: Place,
  ): Promise<{ response: Response; send(): Promise<void> } | undefined>;
  servesWebSocket(place: Place): Promise<boolean>;
}

export const Entry = token<Entry>("http.entry");

/** `mount.js` registers it while the app's server listens. */
export const Mount = token<{ readonly url: string }>("http.mount");

export const ADAPTER_OPTIONS = {
  // The default replaces the global Request and Response, which are the embedding app's too.
  overrideGlobalObjects: false,
  // Without this the adapter refuses a request that has no Host.
  hostname: "localhost",
};

/** A response's header replaces the one that the app's middleware has set. These two have to add up. */
function withHeadersOf(outgoing: ServerResponse, response: Response): Response {
  const shared = ["set-cookie", "vary"].filter((name) => outgoing.hasHeader(name) && response.headers.has(name));
  if (shared.length === 0) return response;
  const earlier = shared.flatMap((name) => [outgoing.getHeader(name)].flat().map((value) => [name, String(value)]));
  const { body, status, statusText, headers } = response;
  return new Response(body, { status, statusText, headers: [...earlier, ...headers] });
}

export function createEntry(dispatcher: Dispatcher, webSockets: WebSockets): Entry {
  return {
    async answer(incoming, outgoing, place) {
      const response = await dispatcher.answer(incoming, outgoing, place);
      if (!response) return undefined;
      const answer = (): Response => withHeadersOf(outgoing, response);
      return { response, send: () => getRequestListener(answer, ADAPTER_OPTIONS)(incoming, outgoing) };
    },
    servesWebSocket: async (place) => (await webSockets.routes.next(pathOf(place))) !== undefined,
  };
}
