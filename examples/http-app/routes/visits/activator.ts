import type { BundleContext } from "bundlehost";
import { decline, Route } from "bundlehost.http";
import { Hono } from "hono";

export default {
  start(context: BundleContext): void {
    let visits = (context.handover as number | undefined) ?? 0;
    context.onHandover(() => visits);

    const app = new Hono().basePath("/visits");
    app.get("/", (c) => c.json({ visits }));
    app.post("/", (c) => c.json({ visits: ++visits }));
    app.notFound(decline);
    context.services.register(Route, app, { prefix: "/visits" });
  },
};
