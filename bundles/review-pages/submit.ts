import { type Item, parseState, STATES } from "bundlehost.items";
import { html, itemPath, type Page, ui } from "bundlehost.site";
import { StoreError, type View } from "bundlehost.store";
import { controlsOf } from "./controls.js";

/** Beyond this many items, finding their parts and running their checks is left to the request's own page. */
const PREVIEWED = 20;

/** The form for a new request, beside the checks that its registrar will see. */
export async function submitPage(view: View, form: URLSearchParams, refusal?: StoreError): Promise<Page> {
  const items = await submittable(view, form.getAll("item"));
  const authorities = await view.authorities();
  const authority = (authorities.find(({ id }) => id === form.get("authority")) ?? authorities[0])?.id;
  const title = "Submit for review";
  const [first] = items;
  const above = first && items.length === 1 && ui.link(itemPath(first), first.name);
  if (!first || authority === undefined) {
    const text = first
      ? "There is no authority yet to review it. A superuser makes one under Authorities."
      : "Tick the items in a list first.";
    return { title, body: html`${ui.heading(title, { above })}${ui.notice("plain", text)}` };
  }
  const target = { authority, state: parseState(form.get("state") ?? "") ?? "Standard" } as const;
  const previewed = items.slice(0, PREVIEWED);
  const found = await Promise.all(previewed.map(({ id }) => view.parts(id, target)));
  const parts = new Map(found.flatMap((some) => some.items).map((part) => [part.id, part]));
  for (const { id } of items) parts.delete(id);
  const { results, problem } = await ui.runChecks(async () =>
    (await Promise.all([...previewed, ...parts.values()].map(({ id }) => view.validate(id, target)))).flat(),
  );
  const control = controlsOf(form, refusal);
  const body = html`${ui.heading(title, { above })}${ui.refusalNotice(refusal)}
    <form class="columns even" method="post" action="/reviews/new" data-checks>
      <div class="card">
        ${items.map(({ id }) => ui.hidden("item", id))}
        ${ui.select(
          { ...control("authority", "Authority"), value: authority },
          authorities.map(({ id, name }) => [id, name]),
        )}
        ${ui.select(
          { ...control("state", "Status"), value: target.state },
          STATES.map((state) => [state, state]),
        )}
        ${ui.input(control("date", "From", "Leave it empty for the day on which it is accepted."), "date")}
        ${ui.textarea(control("message", "Message", "The authority's registrars see the items while the request is open."))}
        ${ui.checkbox("parts", "Submit the parts too, such as a concept and its codes", !refusal || form.has("parts"))}
        <div class="actions"><button class="primary">Submit</button>${ui.button(above ? itemPath(first) : "/reviews", "Cancel")}</div>
      </div>
      <div id="checks" aria-live="polite">
        ${ui.card(`Checks for ${target.state}`, [
          problem ?? (results.length === 0 && ui.muted("No rule applies.")),
          ui.checkedItems(view, items, results),
          items.length > PREVIEWED &&
            ui.muted(`Only the first ${PREVIEWED} are checked here. The request will show all.`),
        ])}
        ${found.some(({ withheld }) => withheld) && ui.notice("warn", "Some parts are hidden from you. Their steward must submit those.")}
        ${parts.size > 0 && ui.card(`Parts that are not yet ${target.state}`, ui.checkedItems(view, [...parts.values()], results))}
      </div>
    </form>`;
  return { title, body };
}

async function submittable(view: View, ids: readonly string[]): Promise<Item[]> {
  const items: Item[] = [];
  for (const id of new Set(ids)) {
    const { item, can } = await view.detail(id);
    if (!can.submit)
      throw new StoreError("FORBIDDEN", `you may not submit "${item.name}" for review`, {
        fix: "ask a steward of its workgroup",
      });
    items.push(item);
  }
  return items;
}
