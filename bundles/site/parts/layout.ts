import { type Content, type Html, html } from "../html.js";

export function heading(
  title: string,
  { above, below, actions }: { above?: Content; below?: Content; actions?: Content } = {},
): Html {
  return html`<div class="heading">
    <div>${above && html`<p class="above">${above}</p>`}<h1>${title}</h1>${below && html`<p class="below">${below}</p>`}</div>
    ${actions && html`<div class="actions">${actions}</div>`}
  </div>`;
}

export function card(title: Content, content: Content): Html {
  return html`<section class="card"><h2>${title}</h2>${content}</section>`;
}

export function table(headers: readonly string[], rows: readonly (readonly Content[])[]): Html {
  return html`<div class="scroll"><table>
    <thead><tr>${headers.map((header) => html`<th scope="col">${header}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>`)}</tbody>
  </table></div>`;
}

/** Labels and their values; those without a value are left out. */
export function facts(pairs: readonly (readonly [string, Content])[]): Content {
  const filled = pairs.filter(([, value]) => value);
  return (
    filled.length > 0 &&
    html`<dl class="facts">${filled.map(([label, value]) => html`<div><dt>${label}</dt><dd>${value}</dd></div>`)}</dl>`
  );
}

export function link(href: string, label: Content): Html {
  return html`<a href="${href}">${label}</a>`;
}

export function button(href: string, label: string, isPrimary = false): Html {
  return html`<a class="button${isPrimary && " primary"}" href="${href}">${label}</a>`;
}

export function submit(label: string, cancel?: string): Html {
  return html`<div class="actions"><button class="primary">${label}</button>${cancel && button(cancel, "Cancel")}</div>`;
}

export function badge(text: string, tone: "good" | "warn" | "bad" | "calm" | "plain" = "plain"): Html {
  return html`<span class="badge ${tone}">${text}</span>`;
}

export function muted(text: Content): Html {
  return html`<p class="muted">${text}</p>`;
}

export function count(number: number, noun: string): string {
  return `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
}

/** An ISO 8601 time, to the minute. */
export function time(at: string | undefined): Content {
  return at && html`<time datetime="${at}">${at.slice(0, 16).replace("T", " ")}${at.length > 10 && " UTC"}</time>`;
}

/** Where a page stands in its list, with links to its neighbours. Nothing, if it is the only one. */
export function pager(
  range: { readonly offset: number; readonly limit: number; readonly total: number },
  pathAt: (offset: number) => string,
): Content {
  return pagerOf(range, (offset, label) => button(pathAt(offset), label));
}

export function pagerOf(
  { offset, limit, total }: Parameters<typeof pager>[0],
  turn: (offset: number, label: string) => Html,
): Content {
  if (offset === 0 && total <= limit) return undefined;
  const [from, to, all] = [offset + 1, Math.min(offset + limit, total), total].map((n) => n.toLocaleString("en"));
  const lastPage = Math.max(Math.ceil(total / limit) - 1, 0) * limit;
  return html`<div class="actions pager">
    <span class="muted">${offset < total ? `${from} to ${to} of ${all}` : `There are only ${all}.`}</span>
    <span class="spacer"></span>
    ${offset > limit && turn(0, "First")}
    ${offset > 0 && turn(Math.min(Math.max(offset - limit, 0), lastPage), "Previous")}
    ${offset + limit < total && turn(offset + limit, "Next")}
    ${offset + limit < lastPage && turn(lastPage, "Last")}
  </div>`;
}
