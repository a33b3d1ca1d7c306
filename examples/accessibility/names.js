// What a screen reader would call an element: a simplified form of the W3C's accessible name computation.

const NAMED_BY_CONTENT = /^(a|button|h[1-6])$/;
const FIELD = /^(input|select|textarea|button)$/;
const HAS_OWN_RULE = /^(img|iframe|input|select|textarea|button|h[1-6])$/;
const ROLE_NAMED_BY_CONTENT =
  /^(button|link|heading|checkbox|radio|switch|tab|option|treeitem|menuitem(checkbox|radio)?)$/;
const ROLE_NAMED_BY_AUTHOR = /^(img|textbox|searchbox|combobox|listbox|slider|spinbutton|progressbar|meter)$/;
const indexes = new WeakMap();

const tidy = (text) => (text ?? "").replace(/\s+/g, " ").trim();
const typeOf = (element) => (element.localName === "input" ? tidy(element.getAttribute("type")).toLowerCase() : "");
const roleOf = (element) => tidy(element.getAttribute("role")).toLowerCase().split(" ")[0];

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

/** What the element's style attribute gives a property. The last declaration counts. */
function styleOf(element, property) {
  const declarations = element.getAttribute("style")?.toLowerCase().split(";") ?? [];
  const found = declarations.map((each) => each.split(/[:!]/).map(tidy)).findLast(([name]) => name === property);
  return found?.[1];
}

function hidesItself(element) {
  if (element.hasAttribute("hidden") || element.getAttribute("aria-hidden") === "true") return true;
  return styleOf(element, "display") === "none";
}

/** Unlike the other ways of hiding, this one can be undone by an element further in. */
function isInvisible(element) {
  for (let node = element; node?.nodeType === 1; node = node.parentNode) {
    const visibility = styleOf(node, "visibility");
    if (visibility && visibility !== "inherit") return visibility === "hidden" || visibility === "collapse";
  }
  return false;
}

/** Whether its role calls for a name, and no rule for its tag asks for one already. */
// biome-ignore lint/correctness/noUnusedVariables: the rules call it
function roleNeedsName(element) {
  const [tag, role] = [element.localName, roleOf(element)];
  if (HAS_OWN_RULE.test(tag) || (tag === "svg" && element.getAttribute("role") === "img")) return false;
  if ((tag === "a" || tag === "area") && element.hasAttribute("href")) return false;
  return ROLE_NAMED_BY_CONTENT.test(role) || ROLE_NAMED_BY_AUTHOR.test(role);
}

// biome-ignore lint/correctness/noUnusedVariables: the rules call it
function isHidden(element) {
  return typeOf(element) === "hidden" || ancestry(element).some(hidesItself) || isInvisible(element);
}

/** The text in an element, with that of its images. What a field holds is its value, and no part of a label. */
function contentOf(element) {
  let text = "";
  for (const stack = [...element.childNodes].reverse(); stack.length > 0; ) {
    const node = stack.pop();
    if (node.nodeType === 3) text += node.data;
    if (node.nodeType !== 1 || hidesItself(node) || /^(select|textarea|script|style)$/.test(node.localName)) continue;
    if (styleOf(node, "visibility") === "hidden") continue;
    const title = node.firstChild ? null : node.getAttribute("title");
    const own = node.getAttribute("aria-label") || (node.getAttribute("alt") ?? title);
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
    NAMED_BY_CONTENT.test(tag) || ROLE_NAMED_BY_CONTENT.test(roleOf(element)) ? contentOf(element) : "",
    element.getAttribute("title"),
  ];
  return candidates.map(tidy).find(Boolean) ?? "";
}
