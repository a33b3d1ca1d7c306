import type { Services } from "bundlehost";
import { decline } from "bundlehost.http";
import type { State } from "bundlehost.items";
import { type Page, Site } from "bundlehost.site";
import { type ReviewDetail, StoreError, type View } from "bundlehost.store";
import { type Context, Hono } from "hono";
import { listPage, reviewPath } from "./lists.js";
import { requestPage } from "./request.js";
import { submitPage } from "./submit.js";

/** `form` is what was posted, or else the query. */
type Handler = (view: View, form: URLSearchParams, id: string) => Promise<Page | Response>;

const textOf = (form: URLSearchParams, name: string): string | undefined =>
  form.get(name)?.replace(/\r\n?/g, "\n").trim() || undefined;

/** Goes on to the request's page. If the store refuses, `again` shows the form as it was filled in. */
async function save(
  change: Promise<ReviewDetail>,
  again: (refusal: StoreError) => Promise<Page>,
): Promise<Page | Response> {
  try {
    return new Response(null, { status: 303, headers: { location: reviewPath((await change).review) } });
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
    return { ...(await again(error)), status: error.status };
  }
}

const submit: Handler = (view, form) => {
  const [authority = "", state, date, message] = ["authority", "state", "date", "message"].map((name) =>
    textOf(form, name),
  );
  const draft = {
    authority,
    state: state as State,
    date,
    message,
    items: form.getAll("item"),
    parts: form.has("parts"),
  };
  return save(view.reviews.submit(draft), (refusal) => submitPage(view, form, refusal));
};

const ACTIONS: Readonly<Record<string, (view: View, id: string, form: URLSearchParams) => Promise<ReviewDetail>>> = {
  comment: (view, id, form) => view.reviews.comment(id, textOf(form, "text") ?? ""),
  reject: (view, id, form) => view.reviews.reject(id, textOf(form, "text")),
  withdraw: (view, id, form) => view.reviews.withdraw(id, textOf(form, "text")),
  accept(view, id, form) {
    const [response, date, until, stamp = ""] = ["text", "date", "until", "stamp"].map((name) => textOf(form, name));
    return view.reviews.accept(id, { response, date, until, stamp });
  },
};

export function reviewRoutes(services: Services): Hono {
  const serve =
    (handler: Handler) =>
    ({ req }: Context) =>
      services.use(Site, (site) =>
        site.answer(req.raw, async (view) => {
          if (!view.user) throw new StoreError("LOGIN_REQUIRED", "log in to see review requests");
          const form = req.method === "POST" ? new URLSearchParams(await req.text()) : new URL(req.url).searchParams;
          return handler(view, form, req.param("id") ?? "");
        }),
      );

  const app = new Hono({ strict: false });
  app.get("/reviews", serve(listPage));
  app.get(
    "/reviews/new",
    serve((view, form) => submitPage(view, form)),
  );
  app.post("/reviews/new", serve(submit));
  app.get(
    "/reviews/:id",
    serve((view, _form, id) => requestPage(view, id)),
  );
  for (const [name, act] of Object.entries(ACTIONS)) {
    const handler: Handler = (view, form, id) =>
      save(act(view, id, form), (refusal) => requestPage(view, id, form, refusal));
    app.post(`/reviews/:id/${name}`, serve(handler));
  }
  app.notFound(decline);
  // The HTTP bundle logs it; Hono would print it.
  app.onError((error) => {
    throw error;
  });
  return app;
}
