import { fieldText, type Item } from "bundlehost.items";
import type { View } from "bundlehost.store";
import { type Html, html } from "../html.js";
import { badge, muted } from "./layout.js";
import { stateBadges } from "./statuses.js";
import { itemLink } from "./values.js";

const EXCERPT_LENGTH = 220;

export function typeLabel({ catalogue }: View, item: Item): string {
  return catalogue.get(item.type)?.label ?? item.type;
}

export function excerpt(item: Item): string {
  const text = fieldText(item, { name: "definition", type: "richText" });
  return text.length > EXCERPT_LENGTH ? `${text.slice(0, EXCERPT_LENGTH).replace(/\s\S*$/, "")}…` : text;
}

export function summary(view: View, item: Item): Html {
  const isDraft = item.statuses.length === 0 && !view.catalogue.get(item.type)?.unmanaged;
  const version = typeof item.fields.version === "string" && `, version ${item.fields.version}`;
  return html`<div class="summary">
    <p>${itemLink(item)} <span class="muted">${typeLabel(view, item)}${version}</span>
      ${isDraft && badge("Draft")}${stateBadges(item)}</p>
    ${excerpt(item) && muted(excerpt(item))}
  </div>`;
}
