import type { BundleError } from "bundlehost";
import { type Html, html, ui } from "bundlehost.site";

/** Importers speak of the command's flags. These are the controls that stand for them. */
export const CONTROLS = {
  sheet: "Sheet",
  as: "Type",
  name: "Name of the list",
  "header-row": "Header row",
  encoding: "Encoding",
  "date-order": "Dates",
  map: "Columns",
} as const;

const FLAG = new RegExp(`(?<!\\S)--(${Object.keys(CONTROLS).join("|")})\\b`, "g");
const controlOf = (flag: string): string => `“${CONTROLS[flag.slice(2) as keyof typeof CONTROLS]}”`;

/** Whether a choice on the page of columns could mend it. */
export const asksForChoice = ({ summary, fix }: BundleError): boolean => `${summary} ${fix}`.search(FLAG) >= 0;

function adviceOf({ fix = "" }: BundleError): string | undefined {
  const controls = [...new Set(fix.match(FLAG))].map(controlOf);
  if (controls.length > 0) return `to change that, use ${controls.join(" or ")}`;
  return fix.replace(/, or import with --replace|^.*--overwrite$/, "") || undefined;
}

/** An error or a warning of an import, with its row, for somebody who has no command line. */
export function explain(error: BundleError): Html {
  const { summary, reason, location } = error;
  const sheet = /\[([^\]]+)\]$/.exec(location?.file ?? "")?.[1];
  const place = [sheet, location?.line && `line ${location.line}`].filter(Boolean).join(", ");
  const advice = adviceOf(error);
  return html`<div>
    ${ui.sentence((place ? `${place}: ` : "") + summary.replace(FLAG, controlOf))}
    ${reason && html`<div class="lines">${reason}</div>`}
    ${advice && html`<span class="muted">${ui.sentence(advice)}</span>`}
  </div>`;
}
