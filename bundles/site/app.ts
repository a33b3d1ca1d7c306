import type { BundleContext } from "bundlehost";
import type { Connection } from "bundlehost.http";
import { Store, StoreError, type View } from "bundlehost.store";
import { type Context, Hono } from "hono";
import { serveAsset } from "./assets.js";
import type { Frame } from "./frame.js";
import { html } from "./html.js";
import { account } from "./pages/account.js";
import { browse } from "./pages/browse.js";
import { compare } from "./pages/compare.js";
import { edit } from "./pages/edit.js";
import { groups } from "./pages/groups.js";
import { help } from "./pages/help.js";
import { item } from "./pages/item.js";
import { logIn } from "./pages/log-in.js";
import { registration } from "./pages/registration.js";
import { rules } from "./pages/rules.js";
import { users } from "./pages/users.js";
import { refusalText } from "./parts/notices.js";
import { withQuery } from "./paths.js";
import { createVisit, type Handler, redirect } from "./visit.js";

const ROUTES = {
  ...browse,
  ...item,
  ...edit,
  ...registration,
  ...compare,
  ...help,
  ...rules,
  ...logIn,
  ...account,
  ...users,
  ...groups,
};

const HEADINGS: Readonly<Record<number, string>> = { 401: "Please log in", 403: "Not allowed", 404: "Not found" };

type Environment = { Bindings: Connection };

export function createApp(context: BundleContext<unknown>, frame: Frame): Hono<Environment> {
  const serve =
    (handler: Handler) =>
    (hono: Context<Environment>, request = hono.req.raw): Promise<Response> =>
      context.services.use(Store, async (store) => {
        let view: View | undefined;
        try {
          // This also refuses a form that another site has posted.
          view = await store.viewFor(request);
          const form = new URLSearchParams(request.method === "POST" ? await request.text() : "");
          return await handler(
            createVisit({
              context,
              frame,
              store,
              view,
              request,
              form,
              params: hono.req.param(),
              address: hono.env.clientAddress,
            }),
          );
        } catch (error) {
          if (!(error instanceof StoreError)) throw error;
          return refuse(error, request, view, frame);
        }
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

function refuse(error: StoreError, request: Request, view: View | undefined, frame: Frame): Response {
  const { pathname, search } = new URL(request.url);
  const isRead = request.method !== "POST";
  const logInPath = withQuery("/login", { next: isRead ? pathname + search : undefined });
  if (error.code === "LOGIN_REQUIRED" && isRead) return redirect(logInPath);
  const title = HEADINGS[error.status] ?? "That did not work";
  const body = html`<div class="narrow">
    <h1>${title}</h1>
    <p>${refusalText(error)}</p>
    <p class="actions">
      ${view && !view.user && html`<a class="button primary" href="${logInPath}">Log in</a>`}
      <a class="button" href="/">Browse the registry</a>
    </p>
  </div>`;
  return frame.page(request, view, { title, body, status: error.status });
}
