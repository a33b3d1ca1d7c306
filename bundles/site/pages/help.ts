import { CONCEPT, type Field, type FieldKind, type InstalledType, STATES } from "bundlehost.items";
import type { View } from "bundlehost.store";
import { boundsText } from "../editor/inputs.js";
import { type Content, html } from "../html.js";
import { badge, button, card, facts, heading, link, table } from "../parts/layout.js";
import { stateBadge } from "../parts/statuses.js";
import { pathTo } from "../paths.js";
import type { Routes } from "../visit.js";
import { typeOf, typeTiles } from "./browse.js";

const KINDS: Readonly<Record<Exclude<FieldKind, "link" | "choice" | "table">, string>> = {
  text: "A line of text",
  longText: "Text",
  richText: "Formatted text",
  integer: "A whole number",
  number: "A number",
  boolean: "Yes or no",
  date: "A date",
  url: "A web address",
};

const GUIDE = html`<div class="columns even">
  ${card(
    "Who sees and edits an item",
    html`<div class="prose">
    <p>A new item is private: you see it, and so do the members of its workgroup. You and the workgroup's
      submitters, stewards and managers can edit it.</p>
    <p>A registrar endorses it for an authority, by giving it a status. From a certain status on (Candidate, unless
      the authority says otherwise) it is <strong>locked</strong>, and only stewards and managers edit it. From
      another (Recorded) it is <strong>public</strong>.</p>
    <p>An item's History has every change, and can bring back an earlier revision. New version makes a draft from it.</p>
    <p>Before endorsing, the registrar sees the checks for that status: a red cross for an error, an orange light
      for a warning. You can run the same checks with an item's Validate button.</p>
  </div>`,
  )}
  ${card(
    "Statuses and searching",
    html`<div class="prose">
    <p>From the lowest to the highest: ${STATES.map((state) => html`${stateBadge(state)} `)}</p>
    <p>An item's current status with an authority is the latest that has begun and not ended.</p>
    <p>A search finds the items that have all your words, in any order. For a name, the start of a word is enough.
      Tick two results to compare them.</p>
  </div>`,
  )}
</div>`;

export const help: Routes = {
  "GET /help"(visit) {
    const tiles = typeTiles(visit.view.catalogue.types, "help/types", ({ label }) => label);
    return visit.page("Help", html`${heading("Help")}${GUIDE}<h2>Item types</h2>${tiles}`);
  },

  "GET /help/types/:type"(visit) {
    const { view } = visit;
    const type = typeOf(visit);
    const own = type.fields.filter(({ owner }) => owner !== CONCEPT);
    const reverse = type.reverse.map(({ label, name, from, field }) => [
      html`${label}<br><code>${name}</code>`,
      html`${typeLink(view, from)}, through “${view.catalogue.field(from, field)?.label}”`,
    ]);
    const actions = button(pathTo("browse", type.name), `Browse ${type.plural.toLowerCase()}`);
    const body = html`${heading(type.label, { above: link("/help", "Help"), below: type.description, actions })}
      <div class="columns">
        <div>
          ${own.length > 0 && card("Its own fields", fieldTable(view, own))}
          ${card(
            "Common fields",
            fieldTable(
              view,
              type.fields.filter(({ owner }) => owner === CONCEPT),
            ),
          )}
          ${reverse.length > 0 && card("What links to it", table(["Shown as", "From"], reverse))}
        </div>
        <aside aria-label="About this type">${card("About", about(view, type))}</aside>
      </div>`;
    return visit.page(`Help: ${type.label}`, body);
  },
};

function typeLink({ catalogue }: View, name: string): Content {
  const type = catalogue.get(name);
  if (type?.name === CONCEPT) return "any concept";
  return type ? link(pathTo("help/types", type.name), type.label) : name;
}

function holds(view: View, { type, to = CONCEPT, many, choices, columns }: Field): Content {
  if (type === "link") return html`${many ? "Links" : "A link"} to ${typeLink(view, to)}`;
  if (type === "choice") return `One of: ${choices?.join(", ")}`;
  return type === "table" ? `Rows of: ${columns?.map(({ label }) => label.toLowerCase()).join(", ")}` : KINDS[type];
}

function fieldTable(view: View, fields: readonly Field[]): Content {
  const rows = fields.map((field) => [
    html`${field.label} ${field.required && badge("Required")}<br><code>${field.name}</code>`,
    holds(view, field),
    [field.help, boundsText(field)].filter(Boolean).join(" "),
  ]);
  return table(["Field", "Holds", "Meaning"], rows);
}

function about(view: View, { name, lineage, unmanaged, bundle }: InstalledType): Content {
  const parent = lineage[1];
  return facts([
    ["Name in rules and files", html`<code>${name}</code>`],
    ["A kind of", parent && parent !== CONCEPT && typeLink(view, parent)],
    [
      "Registration",
      unmanaged ? "None. Everybody sees these items, and only superusers edit them." : "Endorsed by authorities.",
    ],
    ["Brought by", bundle && `${bundle.name} ${bundle.version}`],
  ]);
}
