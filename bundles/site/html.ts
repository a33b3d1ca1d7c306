const MARK = Symbol.for("bundlehost.site.html");

/** Markup that can go into a page as it is. */
export interface Html {
  readonly [MARK]: string;
}

/** `false`, `null` and `undefined` show nothing. */
export type Content = Html | string | number | false | null | undefined | readonly Content[];

/** Takes a text for markup. It must not hold anything that a user wrote, unless that has been sanitised. */
export function trusted(markup: string): Html {
  return { [MARK]: markup };
}

export function render(content: Content): string {
  if (content === false || content === null || content === undefined) return "";
  if (Array.isArray(content)) return content.map(render).join("");
  if (typeof content === "object" && MARK in content) return content[MARK];
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/**
 * Builds markup, and escapes every value that is not markup itself.
 *
 * @example
 * html`<ul>${items.map((item) => html`<li>${item.name}</li>`)}</ul>`;
 */
export function html(strings: TemplateStringsArray, ...values: readonly Content[]): Html {
  return trusted(strings.map((text, index) => text + render(values[index])).join(""));
}
