import type { BundleContext } from "bundlehost";
import { decline } from "bundlehost.http";
import type { View } from "bundlehost.store";
import { type Context, Hono } from "hono";
import { formRequest, optionsIn, selectionIn } from "./requests.js";
import { type RoutesConfig, Visit } from "./visit.js";

export function downloadRoutes(context: BundleContext<RoutesConfig>): Hono {
  const query = (c: Context): URLSearchParams => new URL(c.req.url).searchParams;
  const answer = (c: Context, respond: (visit: Visit, view: View) => Promise<Response>): Promise<Response> => {
    const visit = new Visit(context, c.req.raw);
    return visit.answer((view) => respond(visit, view));
  };

  const app = new Hono({ strict: false });
  app.get("/download", (c) => answer(c, (visit, view) => visit.form(view, query(c))));
  app.post("/download", (c) =>
    answer(c, async (visit, view) => visit.download(view, formRequest(new URLSearchParams(await c.req.text())))),
  );
  app.get("/download/:format/:item?", (c) =>
    answer(c, (visit, view) => {
      const { format, item } = c.req.param();
      const selection = item === undefined ? selectionIn(query(c)) : { item };
      return visit.download(view, { format, selection, options: optionsIn(query(c)) });
    }),
  );
  app.get("/downloads/:job{d[0-9a-f]+}", (c) => answer(c, (visit, view) => visit.progress(view, c.req.param("job"))));
  app.get("/downloads/:job{d[0-9a-f]+}/file", (c) =>
    answer(c, (visit, view) => visit.result(view, c.req.param("job"))),
  );
  app.notFound(decline);
  // The HTTP bundle logs it; Hono would print it.
  app.onError((error) => {
    throw error;
  });
  return app;
}
