import { type Item, isAtLeast, linkIds, parseState, STATES, type State, today } from "bundlehost.items";
import { type ItemDetail, StoreError } from "bundlehost.store";
import { type Content, type Html, html } from "../html.js";
import { checkedItems, checkList, runChecks } from "../parts/checks.js";
import { byName, type Choices, checkbox, hidden, input, sameAsLabels, select, textarea } from "../parts/controls.js";
import { button, card, heading, muted, submit } from "../parts/layout.js";
import { notice, refusalNotice } from "../parts/notices.js";
import { findTyped, NOT_PICKED, picker, typedName } from "../parts/picker.js";
import { currentList } from "../parts/statuses.js";
import { itemLink } from "../parts/values.js";
import { itemPath, redirect } from "../paths.js";
import { attempt, type Routes, type Visit } from "../visit.js";

const FIRST_OFFERED: State = "Recorded";

const PARTS_CHECKED = 50;

interface Target {
  readonly state?: State;
  readonly authority?: string;
}

export const registration: Routes = {
  async "GET /item/:id/validate"(visit) {
    const { item, can } = await visit.view.detail(visit.param("id"));
    const state = parseState(visit.query("state") ?? "") ?? (item.statuses.length > 0 ? undefined : FIRST_OFFERED);
    const authority = visit.query("authority");
    const audit: Choices = item.statuses.length > 0 ? [["", "Its current endorsements"]] : [];
    const authorities = byName(await visit.view.authorities());
    const actions = can.endorse.length > 0 && button(itemPath(item, "endorse"), "Endorse");
    const body = html`${heading("Validate", { above: itemLink(item), actions })}
      <div class="columns even">
        <form class="card" data-checks>
          ${select({ name: "state", label: "As if for the status", value: state }, [...audit, ...sameAsLabels(STATES)])}
          ${select({ name: "authority", label: "Authority", value: authority }, [["", "Any"], ...authorities])}
          ${submit("Run the checks")}
        </form>
        <div id="checks" aria-live="polite">${await checksCard(visit, item, { state, authority })}</div>
      </div>`;
    return visit.page(`Validate ${item.name}`, body);
  },

  async "GET /item/:id/endorse"(visit) {
    const detail = await endorsable(visit);
    const authority = detail.can.endorse.find((id) => id === visit.query("authority")) ?? detail.can.endorse[0];
    return endorsePage(visit, detail, { authority, state: parseState(visit.query("state") ?? "") ?? FIRST_OFFERED });
  },

  async "POST /item/:id/endorse"(visit) {
    const detail = await endorsable(visit);
    const target = { authority: visit.posted("authority"), state: parseState(visit.posted("state")) ?? FIRST_OFFERED };
    if (visit.posted("_checked") !== keyOf(target)) {
      return endorsePage(
        visit,
        detail,
        target,
        notice("plain", "These are the checks for your choice. Look at them, and endorse again."),
      );
    }
    const [date, until, comment] = ["date", "until", "comment"].map((name) => visit.posted(name).trim() || undefined);
    return attempt(
      async () => {
        await visit.view.endorse(detail.item.id, { ...target, date, until, comment, parts: visit.form.has("parts") });
        return redirect(`${itemPath(detail.item)}?done=endorsed`);
      },
      (refusal) => endorsePage(visit, detail, target, refusalNotice(refusal), refusal),
    );
  },

  async "GET /item/:id/supersede"(visit) {
    const { item, can } = await visit.view.detail(visit.param("id"));
    visit.need(can.supersede, "supersede this item");
    return supersedePage(visit, item, linkIds(item, "superseded_by"));
  },

  async "POST /item/:id/supersede"(visit) {
    const { view } = visit;
    const { item } = await view.detail(visit.param("id"));
    const typed = visit.posted(typedName("by")).trim();
    return attempt(
      async () => {
        const by = typed ? (await findTyped(view, typed, successorType(visit, item)))?.id : visit.posted("by") || null;
        if (by === undefined) throw new StoreError("INPUT_INVALID", `the newer item ${NOT_PICKED}`);
        await view.supersede(item.id, by);
        return redirect(`${itemPath(item)}?done=saved`);
      },
      (refusal) => supersedePage(visit, item, visit.form.getAll("by"), refusal),
    );
  },
};

const keyOf = ({ authority, state }: Target): string => `${state} ${authority}`;

async function endorsable(visit: Visit): Promise<ItemDetail> {
  const detail = await visit.view.detail(visit.param("id"));
  visit.need(detail.can.endorse.length > 0, "endorse this item");
  return detail;
}

async function checksCard({ view }: Visit, item: Item, target: Target): Promise<Html> {
  const title = target.state ? `Checks for ${target.state}` : "Checks of its current endorsements";
  const { results, problem } = await runChecks(() => view.validate(item.id, target));
  return card(title, problem ?? checkList(results));
}

async function partsCard({ view }: Visit, item: Item, { state, authority }: Target): Promise<Content> {
  if (!state || !authority || isAtLeast(state, "Superseded")) return undefined;
  const { items, withheld } = await view.parts(item.id, { state, authority });
  if (items.length === 0 && !withheld) return undefined;
  const shown = items.slice(0, PARTS_CHECKED);
  const check = (part: Item) => view.validate(part.id, { state, authority });
  const { results } = await runChecks(async () => (await Promise.all(shown.map(check))).flat());
  return card(`Parts that are not yet ${state}`, [
    muted("Visitors see a part, such as a list of codes, only once it is public itself."),
    withheld && notice("warn", "It has parts that you may not see. Their steward must submit those for review."),
    checkedItems(view, shown, results),
    items.length > shown.length && muted(`And ${items.length - shown.length} more.`),
  ]);
}

function successorType({ view: { catalogue } }: Visit, { type }: Item): string | undefined {
  const field = catalogue.field(type, "superseded_by");
  return field && catalogue.target(type, field);
}

/** The form records which checks it showed, so that nobody endorses without having seen the right ones. */
async function endorsePage(
  visit: Visit,
  { item, can }: ItemDetail,
  target: Target,
  message?: Content,
  refusal?: StoreError,
): Promise<Response> {
  const authorities = await visit.view.authorities();
  const mine = byName(authorities.filter(({ id }) => can.endorse.includes(id)));
  const problems = refusal?.problems ?? {};
  const parts = await visit.view.parts(item.id);
  const hasParts = parts.withheld || parts.items.length > 0;
  const until = { name: "until", label: "Until", value: visit.posted("until"), help: "Leave it empty for no end." };
  const body = html`${heading("Endorse", { above: itemLink(item) })}${message}
    <form class="columns even" method="post" action="${itemPath(item, "endorse")}" data-checks>
      <div class="card">
        ${select({ name: "authority", label: "Authority", value: target.authority }, mine)}
        ${select({ name: "state", label: "Status", value: target.state }, sameAsLabels(STATES))}
        <div class="pair">
          ${input({ name: "date", label: "From", value: visit.posted("date") || today(), problem: problems.date }, "date")}
          ${input({ ...until, problem: problems.until }, "date")}
        </div>
        ${textarea({ name: "comment", label: "Note", value: visit.posted("comment"), problem: problems.comment })}
        ${hasParts && checkbox("parts", "Endorse its parts with it", visit.form.has("parts"))}
        ${submit("Endorse", itemPath(item))}
      </div>
      <div>
        <div id="checks" aria-live="polite">${hidden("_checked", keyOf(target))}${await checksCard(visit, item, target)}${await partsCard(visit, item, target)}</div>
        ${card("At present", currentList(item, authorities))}
      </div>
    </form>`;
  return visit.page(`Endorse ${item.name}`, body, refusal?.status);
}

async function supersedePage(
  visit: Visit,
  item: Item,
  ids: readonly string[],
  refusal?: StoreError,
): Promise<Response> {
  const control = {
    name: "by",
    label: "Newer item",
    value: visit.posted(typedName("by")),
    help: "Readers are pointed to it. Leave it empty if nothing replaces this item.",
    problem: Object.values(refusal?.problems ?? {})[0],
  };
  const body = html`<div class="narrow">
    ${heading("Supersede", { above: itemLink(item) })}${refusalNotice(refusal)}
    <form class="card" method="post">
      ${picker(control, [...(await visit.view.get(ids)).values()], { to: successorType(visit, item), except: item.id })}
      ${submit("Save", itemPath(item))}
    </form>
  </div>`;
  return visit.page(`Supersede ${item.name}`, body, refusal?.status);
}
