import { element } from "./dom.js";

// The server sanitises rich text whenever it shows it. This keeps the editor to what the server will show.
const KEPT = `p br hr h3 h4 h5 h6 blockquote pre code b strong i em u s sub sup a ul ol li dl dt dd
  table caption thead tbody tr th td`.split(/\s+/);
const RENAMED = new Map(Object.entries({ h1: "h3", h2: "h3", div: "p", del: "s", strike: "s", ins: "u" }));
const DROPPED = ["script", "style", "title", "template", "noscript", "svg", "iframe", "object"];
const ATTRIBUTES = ["href", "start", "colspan", "rowspan", "scope"];
const BLOCKS = "p, div, hr, ul, ol, dl, table, blockquote, pre, h1, h2, h3, h4, h5, h6";
const FORMATS = ["code", "b", "strong", "i", "em", "u", "s", "sub", "sup", "a"];
/** Word processors copy formatting as styles, and 10⁹ must not become 109. */
const STYLES = {
  sup: /vertical-align:\s*super/,
  sub: /vertical-align:\s*sub/,
  s: /text-decoration[\w-]*:[^;]*line-through/,
  b: /font-weight:\s*(bold|[6-9]00)/,
  i: /font-style:\s*italic/,
};

export const isAddress = (text) => /^(https?:|mailto:|#|\/(?![/\\]))/i.test(text);

function isSafe({ name, value }) {
  return name !== "href" || (URL.canParse(value, location.href) && isAddress(new URL(value, location.href).protocol));
}

/** The editor drops a format that holds paragraphs, lists or cells, so it goes around the text within them. */
function formatted(format, nodes) {
  const isBlock = (node) => node.nodeType === Node.ELEMENT_NODE && ![...FORMATS, "br"].includes(node.localName);
  const wrap = (...some) => [element(format.tag, format.attributes, ...some)];
  if (!nodes.some(isBlock)) return nodes.length > 0 ? wrap(...nodes) : [];
  return nodes.flatMap((node) => {
    if (!isBlock(node)) return node.nodeType === Node.TEXT_NODE && !node.data.trim() ? node : wrap(node);
    node.replaceChildren(...formatted(format, [...node.childNodes]));
    return node;
  });
}

function clean(node) {
  if (node.nodeType === Node.TEXT_NODE) return [new Text(node.data.replaceAll("\u200b", ""))];
  if (node.nodeType !== Node.ELEMENT_NODE || DROPPED.includes(node.localName)) return [];
  const tag = RENAMED.get(node.localName) ?? node.localName;
  const style = node.getAttribute("style") ?? "";
  let children = [...node.childNodes].flatMap(clean);
  for (const [format, pattern] of Object.entries(STYLES))
    if (format !== tag && pattern.test(style)) children = formatted({ tag: format }, children);
  const isWrapper = (tag === "p" && node.querySelector(BLOCKS)) || (tag === "b" && /font-weight:\s*normal/.test(style));
  if (isWrapper || !KEPT.includes(tag)) return children;
  const kept = [...node.attributes].filter((attribute) => ATTRIBUTES.includes(attribute.name) && isSafe(attribute));
  const attributes = Object.fromEntries(kept.map(({ name, value }) => [name, value]));
  const isFormat = FORMATS.includes(tag) && children.length > 0;
  return isFormat ? formatted({ tag, attributes }, children) : [element(tag, attributes, ...children)];
}

/** Any markup as nodes of this page, with nothing that runs, loads or styles. */
export function toFragment(markup) {
  const fragment = document.createDocumentFragment();
  fragment.append(...clean(new DOMParser().parseFromString(markup, "text/html").body));
  return fragment;
}

/** What an editor holds, as it is to be stored: without the breaks that give the caret a place, and one line as it is. */
export function toMarkup(root) {
  const copy = element("div", {}, ...[...root.childNodes].flatMap(clean));
  if (copy.textContent.trim() === "") return "";
  copy.normalize();
  for (const line of copy.querySelectorAll(":is(p, li, td, th, dt, dd) > br:last-child"))
    if (!line.nextSibling) line.remove();
  for (const line of copy.querySelectorAll("hr + br")) if (line.previousSibling.localName === "hr") line.remove();
  while (copy.lastChild.matches?.("p:empty")) copy.lastChild.remove();
  const isOneLine =
    copy.childNodes.length === 1 && copy.firstChild.localName === "p" && !copy.textContent.includes("\n");
  // Browsers type a no-break space wherever a plain one might collapse.
  return (isOneLine ? copy.firstChild : copy).innerHTML.replace(/&nbsp;(?=<|$)|(?<=>)&nbsp;/g, " ").trim();
}
