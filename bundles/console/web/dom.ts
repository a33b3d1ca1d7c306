export type Child = Node | string | false | undefined | readonly Child[];
export type Attributes = Readonly<Record<string, string | number | boolean | undefined>>;

/** Makes an element. Strings become text nodes, so nothing from a manifest is ever parsed as HTML. */
export function h(tag: string, attributes: Attributes = {}, ...children: Child[]): HTMLElement {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag: string, attributes: Attributes = {}, ...children: Child[]): SVGElement {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

export function byId<E extends HTMLElement = HTMLElement>(id: string): E {
  return document.getElementById(id) as E;
}

function fill<E extends Element>(element: E, attributes: Attributes, children: readonly Child[]): E {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
  append(element, children);
  return element;
}

function append(parent: Element, child: Child): void {
  if (typeof child === "string" || child instanceof Node) parent.append(child);
  else if (child) for (const each of child) append(parent, each);
}

/**
 * Makes an element's content equal to `content` with few changes, so that focus, selection and scrolling outlive an
 * update. An element with `data-key` is matched by that key; one with `data-keep` too is left as the user has it.
 */
export function update(element: Element, ...content: Child[]): void {
  patchChildren(element, h("div", {}, content));
}

function patchChildren(live: Element, wanted: Element): void {
  const nodes = [...wanted.childNodes];
  const keys = new Set(nodes.map(keyOf));
  for (const node of [...live.childNodes]) if (keyOf(node) && !keys.has(keyOf(node))) node.remove();

  let current = live.firstChild;
  for (const node of nodes) {
    if (current?.nodeName === node.nodeName && keyOf(current) === keyOf(node)) {
      patch(current, node);
      current = current.nextSibling;
      continue;
    }
    live.insertBefore(node, current);
    if (current && !keyOf(current) && !keyOf(node)) current = removeAndAdvance(current);
  }
  while (current) current = removeAndAdvance(current);
}

function removeAndAdvance(node: ChildNode): ChildNode | null {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function patch(live: Node, wanted: Node): void {
  if (!(live instanceof Element && wanted instanceof Element)) {
    if (live.nodeValue !== wanted.nodeValue) live.nodeValue = wanted.nodeValue;
    return;
  }
  if (live.hasAttribute("data-keep")) return;
  for (const name of live.getAttributeNames()) {
    if (name !== "style" && !wanted.hasAttribute(name)) live.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes)
    if (live.getAttribute(name) !== value) live.setAttribute(name, value);
  patchChildren(live, wanted);
}

function keyOf(node: Node): string | null {
  return node instanceof Element ? node.getAttribute("data-key") : null;
}
