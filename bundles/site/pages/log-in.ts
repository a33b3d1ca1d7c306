import type { StoreError } from "bundlehost.store";
import { html } from "../html.js";
import { hidden, input, password } from "../parts/controls.js";
import { heading, submit } from "../parts/layout.js";
import { notice, refusalNotice } from "../parts/notices.js";
import { localPath, redirect } from "../paths.js";
import { attempt, type Routes, type Visit } from "../visit.js";

export const logIn: Routes = {
  "GET /login": (visit) => logInPage(visit, visit.query("next")),

  "POST /login"(visit) {
    const { store, request, address } = visit;
    return attempt(
      async () => {
        const { cookie } = await store.logIn(request, {
          name: visit.posted("name"),
          password: visit.posted("password"),
          address,
        });
        return redirect(localPath(visit.posted("next")), cookie);
      },
      (refusal) => logInPage(visit, visit.posted("next"), refusal),
    );
  },

  "POST /logout": async ({ store, request }) => redirect("/", (await store.logOut(request)).cookie),
};

async function logInPage(visit: Visit, next: string | undefined, refusal?: StoreError): Promise<Response> {
  const firstSteps = html`This registry has no administrator yet. On the machine that it runs on,
    make one with <code>npx bundlehost superuser &lt;name&gt;</code>.`;
  const name = { name: "name", label: "User name", value: visit.posted("name"), required: true };
  const body = html`<div class="narrow">
    ${heading("Log in")}${refusalNotice(refusal)}
    ${!(await visit.store.hasSuperuser()) && notice("plain", firstSteps)}
    <form class="card" method="post" action="/login">
      ${input(name, "text", html`autocomplete="username" autocapitalize="off"`)}
      ${password({ name: "password", label: "Password", required: true }, "current-password")}
      ${hidden("next", localPath(next))}${submit("Log in")}
    </form>
  </div>`;
  return visit.page("Log in", body, refusal?.status);
}
