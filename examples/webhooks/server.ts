import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { Annotate, Handling, Received, Refusal, Verify, type Webhook } from "@webhooks/sdk";
import { createHost } from "bundlehost";
import { mount } from "bundlehost/bundles/http/mount.js";

const MAX_BYTES = 2 ** 20;
const here = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const host = createHost({
  bundles: ["npm:bundlehost/bundles/http", here("plugins")],
  watch: true,
  data: here("data"),
  // By name, so that the plugin in a worker can load it too.
  shared: { "@webhooks/sdk": "@webhooks/sdk" },
  catchStrayErrors: true,
  config: {
    "bundlehost.http": { listen: false },
    "webhooks.signature": { secret: process.env.WEBHOOK_SECRET ?? "change me" },
  },
});
host.on("error", (error) => console.error(error.message));
host.on("bundle", ({ type, bundle }) => type === "STARTED" && console.log(`${bundle.name} started`));

const hooks = host.hooks.with({ timeout: 5000 });

async function accept(webhook: Webhook): Promise<void> {
  if (!(await hooks.first(Verify, webhook))) throw new Refusal(404, `no plugin knows ${webhook.source}`);
  await hooks.emit(Received, await hooks.waterfall(Annotate, webhook));
}

async function receive(request: IncomingMessage, response: ServerResponse): Promise<void> {
  try {
    const source = /^\/hooks\/([\w-]+)$/.exec(request.url ?? "")?.[1];
    if (request.method !== "POST" || !source) throw new Refusal(404, "post to /hooks/<source>");
    const signature = request.headers["x-signature"]?.toString();
    const webhook = { source, body: await bodyOf(request), signature, notes: {} };
    await hooks.around(Handling, webhook, () => accept(webhook));
    response.writeHead(202).end("accepted\n");
  } catch (error) {
    // A plugin's Refusal is the server's own class, since the module is shared.
    if (!(error instanceof Refusal)) console.error(error);
    const { status, message } = error instanceof Refusal ? error : { status: 500, message: "failed" };
    response.writeHead(status, { "content-type": "text/plain" }).end(`${message}\n`);
  }
}

async function bodyOf(request: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request as AsyncIterable<Buffer>) {
    size += chunk.length;
    if (size <= MAX_BYTES) chunks.push(chunk);
  }
  if (size > MAX_BYTES) throw new Refusal(413, `a webhook has at most ${MAX_BYTES} bytes`);
  return Buffer.concat(chunks).toString();
}

const server = createServer((request, response) => plugins(request, response, () => receive(request, response)));
const plugins = mount(host, server, "/plugins");

await host.start();
server.listen(Number(process.env.PORT ?? 3000), "127.0.0.1", () =>
  console.log(`listening on http://127.0.0.1:${(server.address() as AddressInfo).port}`),
);
for (const signal of ["SIGINT", "SIGTERM"]) {
  process.once(signal, () => {
    server.close();
    void host.stop();
  });
}
