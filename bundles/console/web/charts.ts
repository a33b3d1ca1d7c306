import type uPlot from "uplot";
import type { History } from "../api.js";
import { type Child, h } from "./dom.js";
import { count, duration, type Format, size } from "./numbers.js";
import { time } from "./parts.js";

type Point = History["points"][number];
/** `colour` is a variable of the style sheet. `seconds` have passed since the point before. */
type Line = readonly [label: string, colour: string, value: (point: Point, seconds: number) => number | undefined];

interface Chart {
  readonly title: string;
  readonly format: Format;
  readonly lines: readonly Line[];
}

const CHARTS: readonly Chart[] = [
  {
    title: "Calls a second",
    format: count,
    lines: [
      ["calls", "accent", ({ calls }, seconds) => calls / seconds],
      ["errors", "bad", ({ errors }, seconds) => errors / seconds],
    ],
  },
  {
    title: "Latency",
    format: duration,
    lines: [
      ["p50", "good", ({ latency }) => latency.p50 || undefined],
      ["p95", "accent", ({ latency }) => latency.p95 || undefined],
      ["p99", "warn", ({ latency }) => latency.p99 || undefined],
    ],
  },
  {
    title: "Time spent in a second",
    format: duration,
    lines: [
      ["own", "accent", ({ ownTime }, seconds) => ownTime / seconds],
      ["blocking", "bad", ({ blocked }, seconds) => blocked / seconds],
    ],
  },
];
const MEMORY: Chart = { title: "Memory", format: size, lines: [["memory", "accent", ({ memory }) => memory]] };

const HEIGHT = 170;
/** Milliseconds between two points, unless the host was blocked. */
const STEP = 2000;
const SHORTEST_SPAN = 60_000;
const FONT = "11px system-ui, sans-serif";

let Plot: typeof uPlot;
let history: Pick<History, "points" | "marks"> = { points: [], marks: [] };
/** Each is made once, and then serves every bundle's page. */
const plots = new Map<Chart, uPlot>();

/** The places for the charts, which `plotCharts` fills once they are in the page. */
export async function charts(shown: History): Promise<Child> {
  Plot ??= (await import("./uplot.js")).default;
  history = shown;
  const hasMemory = shown.points.some(({ memory }) => memory !== undefined);
  const figures = (hasMemory ? [...CHARTS, MEMORY] : CHARTS).map(({ title }) =>
    h(
      "section",
      { class: "card", "data-key": title },
      h("h2", {}, title),
      h("div", { "data-key": title, "data-keep": true, "data-chart": title }),
    ),
  );
  const marks = shown.marks.filter(({ at }) => at >= span()[0]);
  const named = marks
    .slice(-3)
    .map(({ at, type, version }, index) => [
      `${index > 0 ? "," : ":"} the ${type} ${type === "rollback" ? "to" : "of"} ${version} at `,
      time(at),
    ]);
  const key = marks.length > 0 && [
    "Dashed lines mark changes",
    marks.length > 3 && ", of which the latest are",
    named,
    ".",
  ];
  return h("div", { class: "charts", "data-key": "charts" }, h("div", {}, figures), h("p", { class: "help" }, key));
}

export function plotCharts(): void {
  for (const chart of [...CHARTS, MEMORY]) {
    const box = document.querySelector<HTMLElement>(`[data-chart="${chart.title}"]`);
    if (!box) continue;
    const plot = plots.get(chart) ?? makePlot(chart, box);
    plots.set(chart, plot);
    if (plot.root.parentNode !== box) box.append(plot.root);
    if (plot.width !== box.clientWidth) plot.setSize({ width: box.clientWidth, height: HEIGHT });
    const { points } = history;
    const seconds = points.map(({ at }, index) => (at - (points[index - 1]?.at ?? at - STEP)) / 1000);
    const values = chart.lines.map(([, , value]) =>
      points.map((point, index) => value(point, seconds[index] || 1) ?? null),
    );
    plot.setData([points.map(({ at }) => at), ...values]);
  }
}

/** A change may be newer than the last point. */
function span(): [number, number] {
  const { points, marks } = history;
  const end = Math.max(points.at(-1)?.at ?? Date.now(), marks.at(-1)?.at ?? 0);
  return [Math.min(points[0]?.at ?? end, end - SHORTEST_SPAN), end];
}

function makePlot({ title, format, lines }: Chart, box: HTMLElement): uPlot {
  const axis: uPlot.Axis = {
    font: FONT,
    stroke: () => colourOf("faint"),
    grid: { stroke: () => colourOf("line"), width: 1 },
    ticks: { show: false },
  };
  const series = lines.map(
    ([label, colour]): uPlot.Series => ({
      label,
      width: 1.5,
      stroke: () => colourOf(colour),
      // A value between two gaps has no line.
      points: {
        show: false,
        size: 4,
        fill: () => colourOf(colour),
        filter: (plot, index) => loneValues(plot.data[index] ?? []),
      },
      value(plot, pointed, index, position) {
        const value = position === null ? plot.data[index]?.at(-1) : pointed;
        return typeof value === "number" ? format(value) : "–";
      },
    }),
  );
  const plot = new Plot(
    {
      width: box.clientWidth,
      height: HEIGHT,
      ms: 1,
      padding: [16, 36, 0, 0],
      cursor: { y: false, drag: { x: false }, points: { show: false } },
      legend: { markers: { width: 0, fill: (_, index) => `var(--${lines[index - 1]?.[1]})` } },
      scales: { x: { range: span }, y: { range: (_, __, most) => [0, most * 1.1 || 1] } },
      axes: [
        { ...axis, size: 26, space: 90, values: (_, ticks) => ticks.map((at) => new Date(at).toLocaleTimeString()) },
        { ...axis, size: 62, values: (_, ticks) => ticks.map(format) },
      ],
      series: [{ label: "time", class: "u-time" }, ...series],
      hooks: { draw: [drawMarks] },
    },
    [[], ...lines.map(() => [])],
    box,
  );
  plot.ctx.canvas.role = "img";
  plot.ctx.canvas.ariaLabel = `${title}, in the last minutes`;
  return plot;
}

function loneValues(values: ArrayLike<number | null | undefined>): number[] {
  const has = (index: number): boolean => typeof values[index] === "number";
  return Array.from(values, (_, index) => index).filter((index) => has(index) && !has(index - 1) && !has(index + 1));
}

function drawMarks(plot: uPlot): void {
  const { ctx, bbox } = plot;
  ctx.save();
  ctx.font = FONT.replace(/\d+/, (pixels) => String(Number(pixels) * devicePixelRatio));
  ctx.textAlign = "right";
  ctx.textBaseline = "top";
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([4 * devicePixelRatio, 3 * devicePixelRatio]);
  // A label is left out where it would cover that of a later mark.
  let free = Number.POSITIVE_INFINITY;
  for (const { at, type } of history.marks.toReversed()) {
    const x = Math.round(plot.valToPos(at, "x", true));
    if (x < bbox.left) break;
    ctx.strokeStyle = ctx.fillStyle = colourOf(type === "reload" ? "faint" : "bad");
    ctx.beginPath();
    ctx.moveTo(x, 0);
    ctx.lineTo(x, bbox.top + bbox.height);
    ctx.stroke();
    if (x > free) continue;
    ctx.fillText(`${type} `, x, 0);
    free = x - ctx.measureText(` ${type} `).width;
  }
  ctx.restore();
}

/** A canvas knows neither variables nor `light-dark()`, so an element resolves them. */
function colourOf(variable: string): string {
  const probe = document.body.appendChild(h("span", { hidden: true }));
  probe.style.color = `var(--${variable})`;
  const { color } = getComputedStyle(probe);
  probe.remove();
  return color;
}

addEventListener("resize", plotCharts);
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", plotCharts);
new MutationObserver(plotCharts).observe(document.documentElement, { attributeFilter: ["data-theme"] });
