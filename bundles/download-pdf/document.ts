import type { Download } from "bundlehost.downloads";
import PDFDocument from "pdfkit";
import type { Mark, Page, Paper } from "./flow.js";
import { type Items, layOut } from "./layout.js";
import { MARGIN, RULE, STYLES, type Style } from "./style.js";
import { Typesetter } from "./typesetter.js";

const A4: Paper = { width: 595.28, height: 841.89 };
const LETTER: Paper = { width: 612, height: 792 };
const PAGE_NUMBER_WIDTH = 110;

/**
 * Lays out all pages first, since the contents and "Page 1 of 9" need their numbers, and then draws and gives out one
 * at a time. Both passes pause often, so that the host answers other requests meanwhile.
 */
export async function* writeDocument(items: Items, download: Download): AsyncGenerator<Uint8Array> {
  const paper = download.options.paper === "Letter" ? LETTER : A4;
  const pdf = new PDFDocument({
    autoFirstPage: false,
    size: [paper.width, paper.height],
    margin: 0,
    displayTitle: true,
    info: { Title: download.title, Creator: "bundlehost" },
  });
  const setter = new Typesetter(pdf, download.pause);
  const pages = await layOut(items, download, setter, paper);
  const numbers = new Map(pages.map((page, index) => [page, index + 1]));
  const width = paper.width - 2 * MARGIN.side;
  const runningTitle = await setter.shorten(download.title, STYLES.footer, width - PAGE_NUMBER_WIDTH);

  function write(text: string, x: number, y: number, style: Style): void {
    // The text sits in the middle of its line.
    const top = y + (style.leading - style.size * 1.164) / 2;
    setter.select(text, style).fillColor(style.color).text(text, x, top, { lineBreak: false, oblique: style.italic });
    if (!style.struck && !style.underline && !style.href) return;
    const length = setter.width(text, style);
    if (style.struck) pdf.rect(x, top + style.size * 0.58, length, 0.8).fill(style.color);
    if (style.underline) pdf.rect(x, top + style.size * 1.05, length, 0.5).fill(style.color);
    if (style.href) pdf.link(x, y, length, style.leading, style.href.replace(/\P{ASCII}+/gu, percentEncoded));
  }

  function writeRight(text: string, y: number, style: Style): void {
    write(text, MARGIN.side + width - setter.width(text, style), y, style);
  }

  function draw(mark: Mark): void {
    if (mark.kind === "text") {
      write(mark.text, mark.x, mark.y, mark.style);
    } else if (mark.kind === "fill") {
      pdf.rect(mark.box.x, mark.box.y, mark.box.width, mark.box.height).fill(mark.color);
    } else if (mark.kind === "anchor") {
      pdf.addNamedDestination(mark.anchor.name, "XYZ", 0, mark.anchor.y, null);
      pdf.outline.addItem(mark.anchor.title.slice(0, 200));
    } else {
      writeRight(String(numbers.get(mark.anchor.page)), mark.box.y, mark.style);
      pdf.goTo(mark.box.x, mark.box.y, mark.box.width, mark.box.height, mark.anchor.name);
    }
  }

  function drawFooter(page: Page): void {
    const y = paper.height - MARGIN.bottom + 26;
    pdf.rect(MARGIN.side, y - 5, width, 0.4).fill(RULE);
    write(runningTitle, MARGIN.side, y, STYLES.footer);
    writeRight(`Page ${numbers.get(page)} of ${pages.length}`, y, STYLES.footer);
  }

  for (const page of pages) {
    pdf.addPage();
    for (const mark of page.marks.splice(0)) draw(mark);
    if (!download.bulk || page !== pages[0]) drawFooter(page);
    for (let bytes = pdf.read(); bytes; bytes = pdf.read()) yield bytes as Buffer;
    await download.pause();
  }
  pdf.end();
  for await (const bytes of pdf) yield bytes as Buffer;
}

function percentEncoded(text: string): string {
  return Buffer.from(text).toString("hex").toUpperCase().replace(/../g, "%$&");
}
