import type { Activator } from "bundlehost";
import { decline, Route } from "bundlehost.http";
import { type Page, Section, Site } from "bundlehost.site";
import { StoreError, type View } from "bundlehost.store";
import { type Context, Hono } from "hono";
import { BODY_LIMIT } from "./limits.js";
import { nextPage } from "./steps.js";
import { uploadPage } from "./upload.js";

export default {
  start({ services }) {
    const serve =
      (respond: (view: View, request: Request) => Promise<Page>) =>
      ({ req }: Context) =>
        services.use(Site, (site) =>
          site.answer(req.raw, async (view) => {
            if (!view.user) throw new StoreError("LOGIN_REQUIRED", "log in to import a file");
            return respond(view, req.raw);
          }),
        );
    const app = new Hono({ strict: false });
    app.get(
      "/import",
      serve((view) => uploadPage(view)),
    );
    app.post(
      "/import",
      serve((view, request) => nextPage(services, view, request)),
    );
    app.notFound(decline);
    // The HTTP bundle logs it; Hono would print it.
    app.onError((error) => {
      throw error;
    });
    services.register(Route, app, { prefix: "/import", bodyLimit: BODY_LIMIT });
    services.register(Section, { label: "Import", path: "/import", needsUser: true });
  },
} satisfies Activator;
