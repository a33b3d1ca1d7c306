// What a screen reader would call an element: a simplified form of the W3C's accessible name computation.

const NAMED_BY_CONTENT = /^(a|button|h[1-6])$/;
const FIELD = /^(input|select|textarea|button)$/;
const indexes = new WeakMap();

const tidy = (text) => (text ?? "").replace(/\s+/g, " ").trim();
const typeOf = (element) => (element.localName === "input" ? tidy(element.getAttribute("type")).toLowerCase() : "");

/** The page's ids and labels, found once so that a long page takes no more than its share of time. */
function indexOf({ ownerDocument: page }) {
  if (!indexes.has(page)) {
    const index = { ids: new Map(), labels: new Map() };
    for (const element of page.getElementsByTagName("*")) {
      const [id, target] = [element.getAttribute("id"), element.localName === "label" && element.getAttribute("for")];
      if (id !== null && !index.ids.has(id)) index.ids.set(id, element);
      if (target) index.labels.get(target)?.push(element) ?? index.labels.set(target, [element]);
    }
    indexes.set(page, index);
  }
  return indexes.get(page);
}

function byId(element, id) {
  return indexOf(element).ids.get(id);
}

function ancestry(element) {
  const elements = [];
  for (let node = element; node?.nodeType === 1; node = node.parentNode) elements.push(node);
  return elements;
}

function hidesItself(element) {
  return element.hasAttribute("hidden") || element.getAttribute("aria-hidden") === "true";
}

// biome-ignore lint/correctness/noUnusedVariables: the rules call it
function isHidden(element) {
  return typeOf(element) === "hidden" || ancestry(element).some(hidesItself);
}

/** The text in an element, with that of its images. What a field holds is its value, and no part of a label. */
function contentOf(element) {
  let text = "";
  for (const stack = [...element.childNodes].reverse(); stack.length > 0; ) {
    const node = stack.pop();
    if (node.nodeType === 3) text += node.data;
    if (node.nodeType !== 1 || hidesItself(node) || /^(select|textarea|script|style)$/.test(node.localName)) continue;
    const own = node.getAttribute("aria-label") || node.getAttribute("alt");
    if (own) text += ` ${own} `;
    else for (let child = node.lastChild; child; child = child.previousSibling) stack.push(child);
  }
  return tidy(text);
}

function labelsOf(field) {
  const pointing = indexOf(field).labels.get(field.getAttribute("id")) ?? [];
  const around = ancestry(field).filter((element) => element.localName === "label" && !element.hasAttribute("for"));
  return [...pointing, ...around];
}

// biome-ignore lint/correctness/noUnusedVariables: the rules call it
function nameOf(element) {
  const [tag, type] = [element.localName, typeOf(element)];
  const referred = tidy(element.getAttribute("aria-labelledby"))
    .split(" ")
    .flatMap((id) => byId(element, id) ?? []);
  const candidates = [
    referred.map(contentOf).join(" "),
    element.getAttribute("aria-label"),
    FIELD.test(tag) ? labelsOf(element).map(contentOf).join(" ") : "",
    tag === "img" || tag === "area" || type === "image" ? element.getAttribute("alt") : "",
    /^(submit|reset|button)$/.test(type) ? (element.getAttribute("value") ?? (type === "button" ? "" : type)) : "",
    tag === "svg" ? element.getElementsByTagName("title").item(0)?.textContent : "",
    NAMED_BY_CONTENT.test(tag) ? contentOf(element) : "",
    element.getAttribute("title"),
  ];
  return candidates.map(tidy).find(Boolean) ?? "";
}
