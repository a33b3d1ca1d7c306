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

export function createEntry(dispatcher: Dispatcher, webSockets: WebSockets): Entry {
  return {
    async answer(incoming, outgoing, place) {
      const response = await dispatcher.answer(incoming, outgoing, place);
      return (
        response && { response, send: () => getRequestListener(() => response, ADAPTER_OPTIONS)(incoming, outgoing) }
      );
    },
    servesWebSocket: async (place) => (await webSockets.routes.next(pathOf(place))) !== undefined,
  };
}
