import type { Format } from "bundlehost.downloads";
import type { Item } from "bundlehost.items";
import { type Html, html } from "bundlehost.site";

const SHEET = "M6 3h8l5 5v13H6zM14 3v5h5";

/** Outlines on a grid of 24. */
const ICONS = new Map([
  ["document", SHEET],
  ["text", "M5 6h14M5 10h14M5 14h14M5 18h8"],
  ["table", "M4 5h16v14H4zM4 10h16M4 14.5h16M10 5v14"],
  ["code", "M9 7l-5 5 5 5M15 7l5 5-5 5"],
]);

export function icon({ icon }: Format): Html {
  if (!/^[ -~]*$/.test(icon) || icon.length === 1) return html`<span aria-hidden="true">${icon}</span>`;
  return html`<svg viewBox="0 0 24 24" width="16" height="16" aria-hidden="true" fill="none" stroke="currentColor"
    stroke-width="1.7" stroke-linecap="round" stroke-linejoin="round"><path d="${ICONS.get(icon) ?? SHEET}"/></svg>`;
}

export function downloadMenu(item: Item, formats: readonly Format[]): Html | undefined {
  if (formats.length === 0) return undefined;
  const links = formats.map(
    (
      format,
    ) => html`<li><a class="button" rel="nofollow" href="/download/${format.type}/${encodeURIComponent(item.uuid)}"
      title="${format.description}">${icon(format)} ${format.label}</a></li>`,
  );
  return html`<ul class="links">${links}</ul>`;
}
