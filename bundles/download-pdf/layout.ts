import { type Block, type Download, documentParts, type Part } from "bundlehost.downloads";
import { type Anchor, Flow, type Page, type Paper } from "./flow.js";
import { setRichText } from "./rich-text.js";
import { ACCENT, STYLES, type Style } from "./style.js";
import { setFacts, setTable } from "./table.js";
import type { Typesetter } from "./typesetter.js";

export type Items = Parameters<typeof documentParts>[0];

/** What must follow a heading on its page. */
const KEEP_WITH_ITEM = 90;
const KEEP_WITH_HEADING = 56;
const CONTENTS = { indent: 12, typeWidth: 135, numberWidth: 34 };

interface Entry {
  readonly anchor: Anchor;
  readonly part: Omit<Part, "section">;
  /** Absent for a heading that stands alone. */
  readonly typeLabel: string | undefined;
}

/** Every page of the document: for a bulk download a cover and the contents, and then the items. */
export async function layOut(items: Items, download: Download, setter: Typesetter, paper: Paper): Promise<Page[]> {
  const body = new Flow(setter, paper);
  const entries: Entry[] = [];
  for await (const { section, ...part } of documentParts(items, download)) {
    if (download.bulk && part.level === 1) continue;
    if (download.bulk && !section) body.newPage();
    const style = part.level === 1 ? STYLES.title : section ? STYLES.item : STYLES.part;
    const lines = await setter.wrap(part.title, style, body.width);
    body.skip(entries.at(-1)?.typeLabel === undefined ? 14 : 28);
    body.need(Math.min(lines.length, 4) * style.leading + (section ? 1 : 1.5) * KEEP_WITH_ITEM);
    entries.push({ anchor: body.anchor(`part-${entries.length}`, part.title), part, typeLabel: section?.subtitle });
    body.lines(lines, style);
    if (section) await body.text(section.subtitle, STYLES.label);
    if (style !== STYLES.item) underline(body);
    body.continued = `${await setter.shorten(part.title, STYLES.label, body.width * 0.8)} (continued)`;
    for (const block of section?.blocks ?? []) await setBlock(body, block);
    body.continued = undefined;
  }

  const front = new Flow(setter, paper);
  if (download.bulk) {
    await setCover(front, download.title, entries);
    await setContents(front, entries);
  }
  for (const warning of setter.warnings()) {
    download.warn(warning);
    body.skip(18);
    await body.text(warning, STYLES.label);
  }
  return download.bulk ? [...front.pages, ...body.pages] : body.pages;
}

async function setBlock(flow: Flow, block: Block): Promise<void> {
  flow.skip(block.heading ? 12 : 7);
  if (block.heading) {
    flow.need(STYLES.heading.leading + KEEP_WITH_HEADING);
    await flow.text(block.heading, STYLES.heading);
    flow.skip(3);
  }
  if (block.kind === "facts") return setFacts(flow, block.rows);
  if (block.kind === "table") return setTable(flow, block.columns, block.rows);
  if (block.html) return setRichText(flow, block.html);
  for (const [index, paragraph] of block.text.split(/\n+/).entries()) {
    if (index > 0) flow.skip(4);
    await flow.text(paragraph, STYLES.body);
  }
}

async function setCover(flow: Flow, title: string, entries: readonly Entry[]): Promise<void> {
  const count = (level: number, noun: string): string => {
    const { length } = entries.filter(({ part, typeLabel }) => part.level === level && typeLabel !== undefined);
    return length === 0 ? "" : `${length.toLocaleString("en")} ${noun}${length === 1 ? "" : "s"}`;
  };
  flow.y += flow.height / 4;
  await flow.text(title, STYLES.cover);
  flow.skip(8);
  underline(flow);
  flow.skip(10);
  await flow.text([count(2, "item"), count(3, "supporting item")].filter(Boolean).join(" and "), STYLES.coverLine);
  await flow.text(new Date().toLocaleDateString("en-GB", { dateStyle: "long" }), STYLES.coverLine);
  flow.newPage();
}

async function setContents(flow: Flow, entries: readonly Entry[]): Promise<void> {
  const { setter, left, width } = flow;
  await flow.text("Contents", STYLES.part);
  underline(flow);
  for (const { anchor, part, typeLabel } of entries) {
    const style: Style = typeLabel === undefined ? STYLES.heading : STYLES.body;
    const indent = part.level === 3 ? CONTENTS.indent : 0;
    const typeAt = width - CONTENTS.numberWidth - CONTENTS.typeWidth;
    const lines = (await setter.wrap(part.title, style, typeAt - indent - 10)).slice(0, 6);
    const height = lines.length * style.leading;
    flow.skip(typeLabel === undefined ? 14 : 3);
    flow.need(height + (typeLabel === undefined ? KEEP_WITH_HEADING : 3));
    const { y } = flow;
    for (const [index, text] of lines.entries()) {
      flow.add({ kind: "text", x: left + indent, y: y + index * style.leading, text, style });
    }
    if (typeLabel) {
      const text = await setter.shorten(typeLabel, STYLES.label, CONTENTS.typeWidth);
      flow.add({ kind: "text", x: left + typeAt, y: y + 1, text, style: STYLES.label });
    }
    flow.add({ kind: "reference", box: { x: left, y, width, height }, anchor, style });
    flow.y += height + 3;
    flow.fill(0.3);
  }
}

function underline(flow: Flow): void {
  flow.skip(5);
  flow.fill(1.2, ACCENT);
  flow.skip(5);
}
