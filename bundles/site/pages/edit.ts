import { type ItemDetail, StoreError } from "bundlehost.store";
import { type FormState, formFields } from "../editor/form.js";
import { editorMarkup } from "../editor/inputs.js";
import { freshForm, readPosting, rebase, refuseProblems } from "../editor/posting.js";
import { toChanges } from "../editor/values.js";
import { type Content, html } from "../html.js";
import { hidden } from "../parts/controls.js";
import { button, heading, link, submit } from "../parts/layout.js";
import { notice, refusalNotice, refusalText } from "../parts/notices.js";
import { itemLink } from "../parts/values.js";
import { itemPath, pathTo, redirect } from "../paths.js";
import { attempt, type Routes, type Visit } from "../visit.js";
import { typeOf, typeTiles } from "./browse.js";

export const edit: Routes = {
  "GET /create"(visit) {
    const types = visit.view.catalogue.types.filter(({ name }) => visit.view.may.create(name));
    visit.need(types.length > 0, "create items");
    const body = html`${heading("New item", { below: "Choose its type." })}${typeTiles(types, "create", ({ label }) => label)}`;
    return visit.page("New item", body);
  },

  "GET /create/:type"(visit) {
    const type = typeOf(visit);
    visit.need(visit.view.may.create(type.name), "create items of this type");
    return formPage(visit, freshForm(type));
  },

  async "POST /create/:type"(visit) {
    const posting = await readPosting(visit, freshForm(typeOf(visit)));
    return attempt(
      async () => {
        refuseProblems(posting);
        const { name = "", ...changes } = toChanges(posting.changed, posting.values);
        const { item } = await visit.view.create({ ...changes, name, type: posting.type.name });
        return redirect(`${itemPath(item)}?done=created`);
      },
      (refusal) => formPage(visit, { ...posting, problems: refusal.problems }, refusal),
    );
  },

  async "GET /item/:id/edit"(visit) {
    const detail = await visit.view.detail(visit.param("id"));
    visit.need(detail.can.edit, "edit this item");
    return formPage(visit, formOf(visit, detail));
  },

  async "POST /item/:id/edit"(visit) {
    const { view } = visit;
    const detail = await view.detail(visit.param("id"));
    const posting = await readPosting(visit, formOf(visit, detail));
    return attempt(
      async () => {
        refuseProblems(posting);
        await view.update(detail.item.id, posting.revision ?? 0, toChanges(posting.changed, posting.values));
        return redirect(`${itemPath(detail.item)}?done=saved`);
      },
      async (refusal) => {
        if (refusal.code !== "EDIT_STALE") return formPage(visit, { ...posting, problems: refusal.problems }, refusal);
        return formPage(visit, rebase(posting, formOf(visit, await view.detail(detail.item.id))), refusal);
      },
    );
  },

  /** For the way back from editing as HTML. */
  "POST /rich-text"(visit) {
    visit.need(visit.view.user, "edit text");
    return Response.json({ markup: editorMarkup(visit.posted("text")) });
  },

  async "GET /item/:id/delete"(visit) {
    const detail = await visit.view.detail(visit.param("id"));
    visit.need(detail.can.delete, "delete this item");
    return deletePage(visit, detail);
  },

  async "POST /item/:id/delete"(visit) {
    const detail = await visit.view.detail(visit.param("id"));
    return attempt(
      async () => {
        await visit.view.delete(detail.item.id, Number(visit.posted("_revision")));
        return redirect("/?done=deleted");
      },
      (refusal) => deletePage(visit, detail, refusal),
    );
  },
};

function formOf({ view }: Visit, detail: ItemDetail): FormState {
  const type = view.catalogue.get(detail.item.type);
  if (!type)
    throw new StoreError("FORBIDDEN", "this item cannot be edited while the bundle that brings its type is away");
  return freshForm(type, detail);
}

function explain({ fields, conflicts = [] }: FormState, refusal: StoreError): Content {
  if (refusal.code === "EDIT_STALE") {
    const next =
      conflicts.length > 0 ? "Where you both changed a field, theirs is shown below yours." : "They do not clash.";
    return notice(
      "bad",
      html`Somebody else changed this item while you were editing it, so nothing was saved yet.
        The form now has their changes and yours. ${next} Check it, and save again.`,
    );
  }
  const labelOf = (name: string): string => fields.find((field) => field.name === name)?.label ?? name;
  const problems = Object.entries(refusal.problems).map(
    ([name, problem]) => html`<li>${labelOf(name)} ${problem}.</li>`,
  );
  if (problems.length > 0) return notice("bad", html`Nothing was saved yet.<ul>${problems}</ul>`);
  const logIn =
    refusal.status === 401 && html` <a href="/login" target="_blank">Log in in another tab</a>, and save again.`;
  return notice("bad", [refusalText(refusal), logIn]);
}

async function formPage(visit: Visit, state: FormState, refusal?: StoreError): Promise<Response> {
  const { type, detail } = state;
  const title = `${detail ? "Edit" : "New"} ${type.label.toLowerCase()}`;
  const actions = [
    button(pathTo("help/types", type.name), "About this type"),
    detail?.can.delete && button(itemPath(detail.item, "delete"), "Delete"),
  ];
  const body = html`<div class="medium">
    ${heading(title, { above: detail ? itemLink(detail.item) : link("/create", "New item"), below: type.description, actions })}
    ${refusal && explain(state, refusal)}
    <form method="post" data-unsaved="${String(Boolean(refusal))}">
      ${await formFields(visit.view, state)}
      ${submit("Save", detail ? itemPath(detail.item) : pathTo("browse", type.name))}
    </form>
  </div>`;
  return visit.page(title, body, refusal?.status);
}

function deletePage(visit: Visit, { item, revision }: ItemDetail, refusal?: StoreError): Response {
  const body = html`<div class="narrow">
    ${heading("Delete this item?", { above: itemLink(item) })}${refusalNotice(refusal)}
    <form class="card" method="post">
      <p>It will be gone for good, with its status history.</p>
      ${hidden("_revision", revision)}${submit("Delete", itemPath(item))}
    </form>
  </div>`;
  return visit.page(`Delete ${item.name}`, body, refusal?.status);
}
