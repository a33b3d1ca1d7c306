import { type Account, LIMITS, StoreError } from "bundlehost.store";
import { type Content, type Html, html } from "../html.js";
import { input, password } from "../parts/controls.js";
import { button, card, heading, muted, submit, table } from "../parts/layout.js";
import { notice, refusalNotice } from "../parts/notices.js";
import { pathTo, redirect, withQuery } from "../paths.js";
import { attempt, type Routes, type Visit } from "../visit.js";

export const PASSWORD_HELP = `At least ${LIMITS.shortestPassword} characters.`;
const NEW_PASSWORD = { name: "password", label: "New password", required: true, help: PASSWORD_HELP };

export const account: Routes = {
  "GET /account": (visit) => accountPage(visit),

  "POST /account": (visit) =>
    change(visit, async ({ name }) => {
      await visit.view.accounts.update(name, { fullName: visit.posted("fullName"), email: visit.posted("email") });
      return redirect("/account?done=saved");
    }),

  "POST /account/password": (visit) =>
    change(visit, async ({ name }) => {
      const password = visit.posted("password");
      if (password !== visit.posted("again")) throw new StoreError("INPUT_INVALID", "the two new passwords differ");
      await visit.view.accounts.changePassword(visit.posted("current"), password);
      const { cookie } = await visit.store.logIn(visit.request, { name, password, address: visit.address });
      return redirect("/account?done=password", cookie);
    }),

  "POST /account/tokens": (visit) =>
    change(visit, async () => {
      const { secret } = await visit.view.accounts.createToken(visit.posted("label"));
      const response = await accountPage(
        visit,
        notice("good", html`Copy the token now; it is not shown again.<pre id="secret">${secret}</pre>`),
      );
      response.headers.set("cache-control", "no-store");
      return response;
    }),

  "POST /account/tokens/:id/revoke": (visit) =>
    change(visit, async () => {
      await visit.view.accounts.revokeToken(visit.param("id"));
      return redirect("/account?done=revoked");
    }),
};

function userOf(visit: Visit): Account {
  visit.need(visit.view.user, "see your account");
  return visit.view.user as Account;
}

function change(visit: Visit, save: (user: Account) => Promise<Response>): Promise<Response> {
  const user = userOf(visit);
  return attempt(
    () => save(user),
    (refusal) => accountPage(visit, refusalNotice(refusal), refusal),
  );
}

/** The inputs for a user's name and address, as posted if they were. */
export function profileInputs(visit: Visit, user: Account | undefined, refusal: StoreError | undefined): Html {
  const control = (name: "fullName" | "email", label: string) => ({
    name,
    label,
    value: visit.form.get(name) ?? user?.[name],
    problem: refusal?.problems[name],
  });
  return html`${input(control("fullName", "Full name"))}${input(control("email", "Email address"), "email")}`;
}

async function accountPage(visit: Visit, message?: Content, refusal?: StoreError): Promise<Response> {
  const user = userOf(visit);
  const problems = refusal?.problems ?? {};
  const tokens = (await visit.view.accounts.tokens()).map(({ id, label, created }) => [
    label,
    created.slice(0, 10),
    html`<form method="post" action="${pathTo("account/tokens", id, "revoke")}">
      <button aria-label="Revoke ${label}">Revoke</button>
    </form>`,
  ]);
  const actions = button(withQuery("/search", { submitter: user.name }), "My items");
  const body = html`<div class="medium">
    ${heading("Your account", { below: `You are logged in as ${user.name}.`, actions })}${message}
    ${card(
      "Profile",
      html`<form method="post" action="/account">
      ${profileInputs(visit, user, refusal)}${submit("Save profile")}
    </form>`,
    )}
    ${card(
      "Password",
      html`<form method="post" action="/account/password">
      <input type="text" hidden autocomplete="username" aria-label="User name" value="${user.name}">
      ${password({ name: "current", label: "Current password", required: true, problem: problems.current }, "current-password")}
      <div class="pair">
        ${password({ ...NEW_PASSWORD, problem: problems.password }, "new-password")}
        ${password({ name: "again", label: "Repeat it", required: true }, "new-password")}
      </div>
      ${submit("Change password")}
    </form>`,
    )}
    ${card(
      "API tokens",
      html`${muted(html`A program that sends <code>Authorization: Bearer &lt;token&gt;</code> can do all that you can.`)}
      ${tokens.length > 0 && table(["Token", "Made", "Action"], tokens)}
      <form method="post" action="/account/tokens">
        ${input({ name: "label", label: "What a new token is for", required: true, problem: problems.label })}
        ${submit("Make a token")}
      </form>`,
    )}
  </div>`;
  return visit.page("Your account", body, refusal?.status);
}
