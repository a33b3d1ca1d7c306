import type { BundleView, Dependency, HostView } from "../api.js";
import { h, svg } from "./dom.js";
import { type Box, type Link, layOut, NODE_HEIGHT } from "./layout.js";
import { matches, notice, type View } from "./parts.js";

const MOST_NODES = 200;
const LONGEST_CAPTION = 34;
const CHARACTER_WIDTH = 7.3;
const MARGIN = 6;

/** A bundle, or something required that is missing. */
interface GraphNode {
  readonly id: string;
  readonly caption: string;
  readonly bundle?: BundleView;
}

interface Edge extends Link {
  readonly kind: Dependency["kind"];
}

export const graphView: View = {
  title: "Graph",
  filter: ["Filter the graph", "Only these bundles and their neighbours"],
  option: "Every dependency",
  draw({ host, filter, option }) {
    const all = graphOf(host);
    const wanted = new Set(all.nodes.filter(({ caption }) => matches(filter, caption)).map(({ id }) => id));
    const near = all.edges.filter(
      ({ from, to, kind }) => (option || kind !== "use") && (wanted.has(from) || wanted.has(to)),
    );
    const linked = new Set(near.flatMap(({ from, to }) => [from, to]));
    const nodes = all.nodes.filter(({ id }) => linked.has(id));
    const alone = all.nodes.filter(({ id }) => wanted.has(id) && !linked.has(id));
    const count = nodes.length + alone.length;
    if (count === 0) return notice("No bundles to show.");
    if (count > MOST_NODES) return notice(`${count} bundles are too many to draw. Use the filter.`);
    return h(
      "div",
      { class: "card padded graph" },
      legend(option),
      nodes.length > 0 && h("div", { class: "scrolls" }, drawing(nodes, option ? near : withoutImplied(near))),
      alone.length > 0 && [h("h2", {}, "Without dependencies"), h("div", { class: "alone" }, alone.map(lone))],
    );
  },
};

function graphOf({ bundles, dependencies }: HostView): { nodes: GraphNode[]; edges: Edge[] } {
  const counts = new Map<string, number>();
  for (const { name } of bundles) counts.set(name, (counts.get(name) ?? 0) + 1);
  const nodes = new Map<string, GraphNode>();
  for (const bundle of bundles) {
    const caption = counts.get(bundle.name) === 1 ? bundle.name : `${bundle.name} ${bundle.version}`;
    nodes.set(String(bundle.id), { id: String(bundle.id), caption, bundle });
  }
  const edges = new Map<string, Edge>();
  for (const { from, to, kind, on } of dependencies) {
    const target = to === undefined ? `${kind} ${on}` : String(to);
    if (to === undefined) nodes.set(target, { id: target, caption: kind === "service" ? `service ${on}` : on });
    if (!edges.has(`${from} ${target}`)) edges.set(`${from} ${target}`, { from: String(from), to: target, kind });
  }
  return { nodes: [...nodes.values()], edges: [...edges.values()] };
}

/** Leaves out each edge for which a longer path stands. One at a time, so that a cycle stays connected. */
function withoutImplied(edges: readonly Edge[]): Edge[] {
  const outgoing = new Map<string, Set<Edge>>();
  for (const edge of edges) outgoing.set(edge.from, (outgoing.get(edge.from) ?? new Set()).add(edge));
  return edges.filter((edge) => {
    outgoing.get(edge.from)?.delete(edge);
    const reached = new Set([edge.from]);
    for (const id of reached) for (const { to } of outgoing.get(id) ?? []) reached.add(to);
    if (reached.has(edge.to)) return false;
    outgoing.get(edge.from)?.add(edge);
    return true;
  });
}

function drawing(nodes: readonly GraphNode[], edges: readonly Edge[]): SVGElement {
  const layout = layOut(new Map(nodes.map((node) => [node.id, widthOf(node)])), edges);
  const [width, height] = [layout.width + 2 * MARGIN, layout.height + 2 * MARGIN];
  const arrow = svg(
    "marker",
    { id: "arrow", viewBox: "0 0 8 8", refX: 8, refY: 4, markerWidth: 8, markerHeight: 8 },
    svg("path", { d: "M0 0L8 4L0 8z" }),
  );
  arrow.setAttribute("markerUnits", "userSpaceOnUse");
  arrow.setAttribute("orient", "auto-start-reverse");
  const lines = edges.map((edge) => {
    const route = layout.routes.get(edge) ?? [];
    const marker = route[0] === layout.boxes.get(edge.from) ? "marker-end" : "marker-start";
    const ends = { "data-from": edge.from, "data-to": edge.to };
    return svg("path", { class: `edge ${edge.kind}`, d: curve(route), [marker]: "url(#arrow)", ...ends });
  });
  const picture = svg(
    "svg",
    { width, height, viewBox: `${-MARGIN} ${-MARGIN} ${width} ${height}`, role: "group", "aria-label": "Dependencies" },
    svg("defs", {}, arrow),
    svg("g", {}, lines),
    svg(
      "g",
      {},
      nodes.map((node) => shape(node, layout.boxes.get(node.id) as Box)),
    ),
  );
  for (const type of ["pointerover", "focusin"]) picture.addEventListener(type, (e) => trace(picture, e.target));
  for (const type of ["pointerleave", "focusout"]) picture.addEventListener(type, () => trace(picture, null));
  return picture;
}

function curve(route: readonly Box[]): string {
  const steps = route.map(({ x, y, width }, index) => {
    const before = route[index - 1];
    if (!before) return `M${x + width} ${y}`;
    const middle = (before.x + before.width + x) / 2;
    return `C${middle} ${before.y} ${middle} ${y} ${x} ${y}${index < route.length - 1 ? `h${width}` : ""}`;
  });
  return steps.join("");
}

function shape(node: GraphNode, { x, y, width }: Box): SVGElement {
  const condition = node.bundle?.condition ?? "missing";
  const href = node.bundle && `#/bundles/${node.id}`;
  return svg(
    href ? "a" : "g",
    { class: `node ${condition}`, href, "data-key": node.id },
    svg("title", {}, `${node.caption}, ${condition}`),
    svg("rect", { x, y: y - NODE_HEIGHT / 2, width, height: NODE_HEIGHT, rx: 8 }),
    svg("circle", { cx: x + 15, cy: y, r: 4 }),
    svg("text", { x: x + 27, y: y + 4 }, shortened(node)),
  );
}

function lone({ id, caption, bundle }: GraphNode): HTMLElement {
  const title = `${caption}, ${bundle?.condition}`;
  return h("a", { class: `badge ${bundle?.condition}`, href: `#/bundles/${id}`, title, "data-key": id }, caption);
}

/** Shipped bundles lose their common prefix. */
function shortened({ caption }: GraphNode): string {
  const text = caption.replace(/^bundlehost\./, "");
  return text.length > LONGEST_CAPTION ? `…${text.slice(1 - LONGEST_CAPTION)}` : text;
}

function widthOf(node: GraphNode): number {
  return Math.ceil(shortened(node).length * CHARACTER_WIDTH) + 40;
}

/** Lights the node under the pointer or the focus, all that it needs, and all that needs it. */
function trace(picture: SVGElement, target: EventTarget | null): void {
  const start = (target as Element | null)?.closest<SVGElement>(".node")?.dataset.key;
  const edges = [...picture.querySelectorAll<SVGElement>(".edge")];
  const lit = new Set<SVGElement | string | undefined>([start]);
  for (const [near, far] of [["from", "to"] as const, ["to", "from"] as const]) {
    const reached = new Set([start]);
    for (const id of reached) {
      for (const edge of edges.filter(({ dataset }) => dataset[near] === id)) {
        reached.add(edge.dataset[far]);
        lit.add(edge).add(edge.dataset[far]);
      }
    }
  }
  // Inline styles outlive the redrawing that each event brings; classes would not.
  for (const part of picture.querySelectorAll<SVGElement>(".edge, .node")) {
    part.style.opacity = start === undefined || lit.has(part.dataset.key ?? part) ? "" : "0.25";
  }
}

function legend(everything: boolean): HTMLElement {
  const key = (kind: string, text: string): HTMLElement =>
    h(
      "span",
      {},
      svg("svg", { width: 28, height: 8, "aria-hidden": "true" }, svg("path", { class: `edge ${kind}`, d: "M0 4h28" })),
      text,
    );
  return h(
    "p",
    { class: "legend" },
    key("bundle", "requires the bundle"),
    key("service", "requires its service"),
    everything ? key("use", "has used its service") : h("span", {}, "Lines that a longer path implies are left out."),
  );
}
