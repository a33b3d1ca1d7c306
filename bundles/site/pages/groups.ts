import { labelFor, plainText } from "bundlehost.items";
import { StoreError } from "bundlehost.store";
import { type Content, type Html, html } from "../html.js";
import { checkbox, hidden, input, textarea } from "../parts/controls.js";
import { card, heading, link, muted, submit, table } from "../parts/layout.js";
import { offsetOf, resultList } from "../parts/lists.js";
import { refusalNotice } from "../parts/notices.js";
import { pathTo, redirect, withQuery } from "../paths.js";
import { attempt, type Routes, type Visit } from "../visit.js";
import { authorityKind, type Group, type GroupKind, workgroupKind } from "./group-kinds.js";

class GroupPages<G extends Group, Role extends string> {
  readonly #kind: GroupKind<G, Role>;

  constructor(kind: GroupKind<G, Role>) {
    this.#kind = kind;
  }

  routes(): Routes {
    const kind = this.#kind;
    const done = (id: string, what: string): Response => redirect(`${pathTo(kind.section, id)}?done=${what}`);
    const change = (visit: Visit, save: (id: string) => Promise<unknown>): Promise<Response> =>
      attempt(
        () => save(visit.param("id")).then(() => done(visit.param("id"), "saved")),
        (refusal) => this.#groupPage(visit, refusal),
      );
    return {
      [`GET /${kind.section}`]: (visit) => this.#listPage(visit),
      [`POST /${kind.section}`]: (visit) =>
        attempt(
          async () => done((await kind.save(visit, undefined)).id, "created"),
          (refusal) => this.#listPage(visit, refusal),
        ),
      [`GET /${kind.section}/:id`]: (visit) => this.#groupPage(visit),
      [`POST /${kind.section}/:id`]: (visit) => change(visit, (id) => kind.save(visit, id)),
      [`POST /${kind.section}/:id/members`]: (visit) => {
        const roles = kind.roles.filter((role) => visit.form.getAll("role").includes(role));
        return change(visit, (id) => kind.setRoles(visit.view, id, visit.posted("user").trim(), roles));
      },
    };
  }

  #list(visit: Visit): Promise<readonly G[]> {
    visit.need(this.#kind.isPublic || visit.view.user, `see ${this.#kind.section}`);
    return this.#kind.list(visit.view);
  }

  async #listPage(visit: Visit, refusal?: StoreError): Promise<Response> {
    const kind = this.#kind;
    const all = await this.#list(visit);
    const rows = all.map(
      (group) => html`<li><div class="summary">
        <p>${link(pathTo(kind.section, group.id), group.name)} ${kind.notes(group)}</p>${muted(plainText(group.definition ?? ""))}
      </div></li>`,
    );
    const listed = all.length > 0 ? html`<ul class="rows">${rows}</ul>` : muted("There are none for you to see.");
    const list = html`<div class="card">${listed}</div>`;
    const form = visit.view.may.administer() && card(`New ${kind.noun}`, this.#form(visit, undefined, refusal));
    const body = html`${heading(kind.title, { below: kind.purpose })}${refusalNotice(refusal)}
      ${form ? html`<div class="columns wide-side">${list}${form}</div>` : list}`;
    return visit.page(kind.title, body, refusal?.status);
  }

  async #groupPage(visit: Visit, refusal?: StoreError): Promise<Response> {
    const kind = this.#kind;
    const { view } = visit;
    const group = (await this.#list(visit)).find(({ id }) => id === visit.param("id"));
    if (!group) throw new StoreError("NOT_FOUND", `there is no such ${kind.noun}, or you may not see it`);
    const mayManage = kind.mayManage(view, group.id);
    const page = await view.search({ [kind.noun]: group.id, offset: offsetOf(visit) });
    const pathAt = (offset: number | undefined): string => withQuery(pathTo(kind.section, group.id), { offset });
    const items = await resultList(visit, page, pathAt, `This ${kind.noun} has no items that you may see.`);
    const above = html`${link(`/${kind.section}`, kind.title)} ${kind.notes(group)}`;
    const side =
      view.user &&
      html`<div>
      ${card("Members", this.#members(visit, group, mayManage, refusal))}
      ${mayManage && card("Settings", this.#form(visit, group, refusal))}
    </div>`;
    const below = plainText(group.definition ?? "");
    const body = html`${heading(group.name, { above, below, actions: kind.actions?.(view, group) })}
      ${refusalNotice(refusal)}
      ${side ? html`<div class="columns even"><div>${items}</div>${side}</div>` : items}`;
    return visit.page(group.name, body, refusal?.status);
  }

  #form(visit: Visit, group: G | undefined, refusal: StoreError | undefined): Html {
    const { section, noun, inputs } = this.#kind;
    const control = (name: "name" | "definition") => ({
      name,
      label: labelFor(name),
      value: visit.form.get(name) ?? group?.[name],
      problem: refusal?.problems[name],
    });
    return html`<form method="post" action="${group ? pathTo(section, group.id) : `/${section}`}">
      ${input({ ...control("name"), required: true })}${textarea(control("definition"))}${inputs(group)}
      ${submit(group ? "Save settings" : `Add ${noun}`)}
    </form>`;
  }

  #members(visit: Visit, group: G, mayManage: boolean, refusal: StoreError | undefined): Content {
    const { roles, members, rolesHelp, section } = this.#kind;
    const rolesOf = (user: string): Role[] => roles.filter((role) => members(group, role).includes(user));
    const boxes = (held: readonly string[]): Content =>
      roles.map((role) => checkbox("role", labelFor(role), held.includes(role), role));
    const action = pathTo(section, group.id, "members");
    const rows = [...new Set(roles.flatMap((role) => members(group, role)))].sort().map((user) => [
      user,
      mayManage
        ? html`<form class="inline" method="post" action="${action}">
              ${hidden("user", user)}${boxes(rolesOf(user))}
              <button aria-label="Save the roles of ${user}">Save</button>
            </form>`
        : rolesOf(user).map(labelFor).join(", "),
    ]);
    const help = "To remove a member, save them with no role.";
    const newcomer = { name: "user", label: "User to add", required: true, help };
    return html`${muted(rolesHelp)}${rows.length > 0 && table(["User", "Roles"], rows)}
      ${
        mayManage &&
        html`<form method="post" action="${action}">
        ${input({ ...newcomer, value: visit.posted("user"), problem: refusal?.problems.user })}
        <div class="inline">${boxes(roles.slice(0, 1))}<button>Add member</button></div>
      </form>`
      }`;
  }
}

export const groups: Routes = { ...new GroupPages(workgroupKind).routes(), ...new GroupPages(authorityKind).routes() };
