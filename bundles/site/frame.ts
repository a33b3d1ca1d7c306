import type { Services } from "bundlehost";
import { basePath } from "bundlehost.http";
import { Store, StoreError, type View } from "bundlehost.store";
import { type Page, Section, type Site } from "./api.js";
import { type Html, html, render } from "./html.js";
import { doneNotice, refusalText } from "./parts/notices.js";
import { redirect, withQuery } from "./paths.js";

const HEADERS = {
  "content-type": "text/html; charset=utf-8",
  "content-security-policy":
    "default-src 'self'; object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'",
  "x-content-type-options": "nosniff",
  "referrer-policy": "same-origin",
  "cache-control": "private, no-cache",
};

const HEADINGS: Readonly<Record<number, string>> = { 401: "Please log in", 403: "Not allowed", 404: "Not found" };

/** What is the same on every page. */
export class Frame implements Site {
  readonly title: string;
  readonly #services: Services;

  constructor(title: string, services: Services) {
    this.title = title;
    this.#services = services;
  }

  async answer(request: Request, respond: (view: View, store: Store) => Promise<Page | Response>): Promise<Response> {
    await this.#services.wake(Section);
    return this.#services.use(Store, async (store) => {
      let view: View | undefined;
      try {
        // This also refuses a form that another site has posted.
        view = await store.viewFor(request);
        const answer = await respond(view, store);
        return "title" in answer ? this.page(request, view, answer) : answer;
      } catch (error) {
        if (!(error instanceof StoreError)) throw error;
        return this.#refuse(error, request, view);
      }
    });
  }

  #refuse(error: StoreError, request: Request, view: View | undefined): Response {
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
    return this.page(request, view, { title, body, status: error.status });
  }

  page(request: Request, view: View | undefined, { title, body, status = 200, refresh }: Page): Response {
    const url = new URL(request.url);
    const document = html`<!doctype html>
<html lang="en">
<head>
  <meta charset="utf-8">
  <meta name="viewport" content="width=device-width, initial-scale=1">
  ${refresh !== undefined && html`<meta http-equiv="refresh" content="${refresh}">`}
  <title>${title === this.title ? title : `${title} · ${this.title}`}</title>
  <link rel="icon" href="/assets/icon.svg">
  <link rel="stylesheet" href="/assets/base.css">
  <link rel="stylesheet" href="/assets/pages.css">
  <link rel="stylesheet" href="/assets/forms.css">
  <script type="module" src="/assets/site.js"></script>
</head>
<body>
  <a class="skip" href="#main">Skip to the content</a>
  <header class="top">
    <a class="brand" href="/"><img src="/assets/icon.svg" alt="" width="24" height="24"><span>${this.title}</span></a>
    ${navigation(url.pathname, view, this.#services.all(Section))}
    ${!["/", "/search"].includes(url.pathname) && quickSearch}
    ${view && identity(view, request.method === "GET" ? url : undefined)}
  </header>
  <main id="main">
    ${request.method === "GET" && doneNotice(url.searchParams.get("done"))}
    ${body}
  </main>
</body>
</html>
`;
    return new Response(linkedBelow(basePath(request), render(document)), { status, headers: HEADERS });
  }
}

/** Pages, panels of other bundles and users' rich text all link from the registry's root, wherever that is mounted. */
function linkedBelow(base: string, markup: string): string {
  if (!base) return markup;
  return markup.replace(/<[a-z][^<>]*>/g, (tag) =>
    tag.replace(/\s(href|src|action|formaction)="(?=\/(?!\/))/g, `$&${base}`),
  );
}

const quickSearch = html`<form class="quick" action="/search" role="search">
  <input type="search" name="q" aria-label="Search the registry" placeholder="Search">
</form>`;

function navigation(path: string, view: View | undefined, added: readonly Section[]): Html {
  const entries: [string, string, unknown][] = [
    ["/search", "Search", true],
    ...added.map(({ path, label, needsUser }): [string, string, unknown] => [path, label, !needsUser || view?.user]),
    ["/workgroups", "Workgroups", view?.user],
    ["/authorities", "Authorities", true],
    ["/rules", "Rules", view?.may.editRules()],
    ["/users", "Users", view?.may.administer()],
    ["/help", "Help", true],
  ];
  const link = (href: string, label: string, isHere: boolean): Html =>
    html`<a href="${href}"${isHere && html` aria-current="page"`}>${label}</a>`;
  return html`<nav aria-label="Sections">
    ${link("/", "Browse", path === "/" || path.startsWith("/browse"))}
    ${entries.map(([href, label, isShown]) => Boolean(isShown) && link(href, label, path.startsWith(href)))}
  </nav>`;
}

function identity({ user }: View, url: URL | undefined): Html {
  if (!user) {
    const next = url && !["/", "/login"].includes(url.pathname) ? url.pathname + url.search : undefined;
    return html`<div class="who"><a class="button" href="${withQuery("/login", { next })}">Log in</a></div>`;
  }
  return html`<div class="who">
    <a class="button primary" href="/create">New item</a>
    <a class="me" href="/account">${user.fullName || user.name}</a>
    <form method="post" action="/logout"><button class="quiet">Log out</button></form>
  </div>`;
}
