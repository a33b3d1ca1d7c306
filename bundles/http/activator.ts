import { getRequestListener, type HttpBindings } from "@hono/node-server";
import type { BundleContext } from "bundlehost";
import { HttpServer } from "./api.js";
import { Dispatcher } from "./dispatcher.js";
import { listen } from "./listener.js";

interface HttpConfig {
  readonly port: number;
  readonly host: string;
  readonly bodyLimit: number;
}

export default {
  async start(context: BundleContext<HttpConfig>): Promise<void> {
    const { host, port, bodyLimit } = context.config;
    const dispatcher = new Dispatcher(context, bodyLimit);
    const onRequest = getRequestListener((request, node) => dispatcher.answer(request, node as HttpBindings), {
      // The default replaces the global Request and Response, which are the embedding app's too.
      overrideGlobalObjects: false,
    });

    // A port that the system chose is kept over a reload, so that links stay good.
    const chosen = (context.handover as { chosenPort?: number } | undefined)?.chosenPort;
    const listener = await listen(onRequest, host, port || chosen || 0);
    context.onStop(() => listener.close());
    context.onHandover(() => ({ chosenPort: port === 0 ? listener.port : undefined }));

    context.services.register(HttpServer, { url: listener.url }, { url: listener.url });
    context.log.info(`Listening on ${listener.url}`);
  },
};
