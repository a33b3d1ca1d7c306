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
