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
 * So is selected text.
 */
export function update(element: Element, ...content: Child[]): void {
  patchChildren(element, h("div", {}, content));
}

function patchChildren(live: Element, wanted: Element): void {
  const unused = new Map<string, ChildNode[]>();
  for (const node of live.childNodes) {
    const kind = kindOf(node);
    if (!unused.get(kind)?.push(node)) unused.set(kind, [node]);
  }
  const nodes = [...wanted.childNodes].map((node) => {
    const match = unused.get(kindOf(node))?.shift();
    if (match) patch(match, node);
    return match ?? node;
  });
  for (const node of [...unused.values()].flat()) node.remove();

  let next = live.firstChild;
  for (const node of nodes) {
    // A node that is moved loses the focus and the selection, so the others are moved past it.
    if (node === next || (comesAfter(node, next) && isInUse(node))) next = node.nextSibling;
    else live.insertBefore(node, next);
  }
}

function comesAfter(node: Node, other: Node | null): boolean {
  if (node.parentNode !== other?.parentNode) return false;
  return (other.compareDocumentPosition(node) & Node.DOCUMENT_POSITION_FOLLOWING) > 0;
}

function isInUse(node: Node): boolean {
  return node.contains(document.activeElement) || isSelected(node);
}

/** Whether the user has selected any of it. */
export function isSelected(node: Node): boolean {
  const selection = getSelection();
  return selection?.isCollapsed === false && selection.containsNode(node, true);
}

/** A button or a badge must always say what its attributes do. */
function isFrozen(text: Node): boolean {
  return isSelected(text) && !text.parentElement?.closest("button, .badge");
}

function patch(live: Node, wanted: Node): void {
  if (!(live instanceof Element && wanted instanceof Element)) {
    if (live.nodeValue !== wanted.nodeValue && !isFrozen(live)) live.nodeValue = wanted.nodeValue;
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

function kindOf(node: Node): string {
  return node instanceof Element ? `${node.nodeName} ${node.getAttribute("data-key")}` : node.nodeName;
}
