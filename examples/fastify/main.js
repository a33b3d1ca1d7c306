import { fileURLToPath } from "node:url";
import { createHost } from "bundlehost";
import { mount } from "bundlehost/bundles/http/mount.js";
import Fastify from "fastify";

const app = Fastify({ logger: true, disableRequestLogging: true });
const host = createHost({
  bundles: ["npm:bundlehost/manifests/console.yaml", fileURLToPath(new URL("plugins", import.meta.url))],
  config: { "bundlehost.http": { listen: false }, "example.greeter": { greeting: process.env.GREETING ?? "Good" } },
  watch: true,
  logger: app.log,
});
host.services.register("clock", { now: () => new Date() });
app.addHook("onReady", () => host.start());
app.addHook("preClose", () => host.stop());
app.addHook("onRequest", mount(host, app.server, "/admin").fastify);

app.get("/greet/:who", async (request, reply) => {
  try {
    return await host.services.use("greeter", (greeter) => greeter.greet(request.params.who));
  } catch (error) {
    if (error.code !== "SERVICE_NOT_FOUND") throw error;
    request.log.warn(error.message);
    return reply.code(503).send("Nobody is here to greet you.\n");
  }
});

for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => app.close());
await app.listen({ host: "127.0.0.1", port: Number(process.env.PORT ?? 3000) });
