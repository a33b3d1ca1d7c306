import type { BundleContext } from "bundlehost";
import type { Connection } from "bundlehost.http";
import { StoreError } from "bundlehost.store";
import { type Context, Hono } from "hono";
import { serveAsset } from "./assets.js";
import type { Frame } from "./frame.js";
import { account } from "./pages/account.js";
import { browse } from "./pages/browse.js";
import { compare } from "./pages/compare.js";
import { edit } from "./pages/edit.js";
import { groups } from "./pages/groups.js";
import { help } from "./pages/help.js";
import { item } from "./pages/item.js";
import { logIn } from "./pages/log-in.js";
import { registration } from "./pages/registration.js";
import { rows } from "./pages/rows.js";
import { rules } from "./pages/rules.js";
import { users } from "./pages/users.js";
import { versions } from "./pages/versions.js";
import { createVisit, type Handler } from "./visit.js";

const ROUTES = {
  ...browse,
  ...item,
  ...edit,
  ...rows,
  ...versions,
  ...registration,
  ...compare,
  ...help,
  ...rules,
  ...logIn,
  ...account,
  ...users,
  ...groups,
};

type Environment = { Bindings: Connection };

export function createApp(context: BundleContext<unknown>, frame: Frame): Hono<Environment> {
  const serve =
    (handler: Handler) =>
    (hono: Context<Environment>, request = hono.req.raw): Promise<Response> =>
      frame.answer(request, async (view, store) => {
        const form = new URLSearchParams(request.method === "POST" ? await request.text() : "");
        const [params, address] = [hono.req.param(), hono.env.clientAddress];
        return handler(createVisit({ context, frame, store, view, request, form, params, address }));
      });

  const app = new Hono<Environment>({ strict: false });
  app.get("/assets/:name", (hono) => serveAsset(hono.req.param("name"), hono.req.raw) ?? hono.notFound());
  for (const [route, handler] of Object.entries(ROUTES)) {
    const [method = "", path = ""] = route.split(" ");
    app.on(method, path, (hono) => serve(handler)(hono));
  }
  const notFound = serve(() => {
    throw new StoreError("NOT_FOUND", "there is no page at this address");
  });
  // The body stays unread, as a sandboxed bundle's route is asked next.
  app.notFound((hono) => notFound(hono, new Request(hono.req.url, { headers: hono.req.raw.headers })));
  // The server logs it, and tells a body that is too large from a fault.
  app.onError((error) => {
    throw error;
  });
  return app;
}
