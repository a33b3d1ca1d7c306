import { type Account, StoreError, type UserChanges } from "bundlehost.store";
import { type Html, html } from "../html.js";
import { checkbox, input, password } from "../parts/controls.js";
import { badge, card, heading, link, submit, table } from "../parts/layout.js";
import { refusalNotice } from "../parts/notices.js";
import { pathTo, redirect } from "../paths.js";
import { attempt, type Routes, type Visit } from "../visit.js";
import { PASSWORD_HELP, profileInputs } from "./account.js";

export const users: Routes = {
  "GET /users": (visit) => listPage(visit),

  "POST /users": (visit) =>
    attempt(
      async () => {
        await visit.view.accounts.create(visit.posted("name"), posted(visit));
        return redirect("/users?done=created");
      },
      (refusal) => listPage(visit, refusal),
    ),

  "GET /users/:name": async (visit) => userPage(visit, await userOf(visit)),

  async "POST /users/:name"(visit) {
    const user = await userOf(visit);
    return attempt(
      async () => {
        await visit.view.accounts.update(user.name, posted(visit));
        return redirect("/users?done=saved");
      },
      (refusal) => userPage(visit, user, refusal),
    );
  },
};

async function userOf(visit: Visit): Promise<Account> {
  const user = (await visit.view.accounts.list()).find(({ name }) => name === visit.param("name"));
  if (!user) throw new StoreError("NOT_FOUND", "there is no such user");
  return user;
}

function posted(visit: Visit): UserChanges {
  return {
    fullName: visit.posted("fullName"),
    email: visit.posted("email"),
    password: visit.posted("password") || undefined,
    superuser: visit.form.has("superuser"),
    disabled: visit.form.has("disabled"),
  };
}

function inputs(visit: Visit, user: Account | undefined, refusal: StoreError | undefined): Html {
  const { superuser, disabled } = refusal ? posted(visit) : (user ?? {});
  const help = user ? `${PASSWORD_HELP} Leave it empty to keep the present one.` : PASSWORD_HELP;
  return html`${profileInputs(visit, user, refusal)}
    ${password({ name: "password", label: "Password", help, problem: refusal?.problems.password }, "new-password")}
    ${checkbox("superuser", "Superuser: sees and may do everything", superuser)}
    ${user && checkbox("disabled", "Disabled: cannot log in or use tokens", disabled)}`;
}

async function listPage(visit: Visit, refusal?: StoreError): Promise<Response> {
  const rows = (await visit.view.accounts.list()).map(({ name, fullName, email, superuser, disabled, hasPassword }) => [
    link(pathTo("users", name), name),
    fullName,
    email,
    [
      superuser && badge("Superuser", "calm"),
      disabled && badge("Disabled", "bad"),
      !hasPassword && badge("No password", "warn"),
    ],
  ]);
  const name = {
    name: "name",
    label: "User name",
    required: true,
    value: visit.posted("name"),
    problem: refusal?.problems.name,
  };
  const body = html`${heading("Users", { below: "Give them roles on the pages of workgroups and authorities." })}
    ${refusalNotice(refusal)}
    <div class="columns wide-side">
      <div class="card">${table(["User name", "Full name", "Email address", "Notes"], rows)}</div>
      ${card(
        "New user",
        html`<form method="post" action="/users">
        ${input(name, "text", html`autocomplete="off"`)}${inputs(visit, undefined, refusal)}${submit("Add user")}
      </form>`,
      )}
    </div>`;
  return visit.page("Users", body, refusal?.status);
}

function userPage(visit: Visit, user: Account, refusal?: StoreError): Response {
  const body = html`<div class="narrow">
    ${heading(user.name, { above: link("/users", "Users") })}${refusalNotice(refusal)}
    <form class="card" method="post">${inputs(visit, user, refusal)}${submit("Save", "/users")}</form>
  </div>`;
  return visit.page(user.name, body, refusal?.status);
}
