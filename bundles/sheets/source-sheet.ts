// A downloaded workbook shows rich text and links in words. Its sheet Source has what is stored, which holds for as
// long as nobody has edited those words.
import { BundleError } from "bundlehost";
import type { Place } from "bundlehost.importing";
import { plainText, sanitize } from "bundlehost.items";
import { tidyCell } from "./files/sheet.js";

/** Excel cuts a cell here, and tidying may shorten it a little. */
const CELL_LENGTH = 32_767;
const CUT_NEAR = 32_700;

/** Without what a workbook cannot hold. Spaces and line breaks count, since to add one is an edit. */
const visible = (text: string): string => tidyCell(text.replace(/[^\P{C}\t\n\r]|\ufffd/gu, ""));

export function storedPiece(cell: string | undefined, place: Place): string {
  try {
    const piece: unknown = JSON.parse(cell ?? "");
    if (typeof piece === "string") return piece;
  } catch {
    // Refused below, like any other cell that is no JSON string.
  }
  throw new BundleError("ITEMS_INVALID", "this row of the sheet Source has been changed", {
    location: place(),
    fix: "delete the row, and edit the item's own cell",
  });
}

/** What is stored, if the cell is unedited. `loses` hears of an edited one that had more than its words. */
export function restoredText(
  cell: string,
  pieces: readonly string[] | undefined,
  isRich: boolean,
  place: Place,
  loses: () => void,
): string | undefined {
  const stored = pieces?.join("");
  if (stored === undefined) return undefined;
  const shown = visible(isRich ? plainText(stored) : stored);
  const isCut = shown.length > CELL_LENGTH && cell.length > CELL_LENGTH / 2;
  if (visible(cell) === shown || (isCut && shown.startsWith(visible(cell)) && cell.length > CUT_NEAR)) return stored;
  if (isCut) {
    throw new BundleError(
      "ITEMS_INVALID",
      "a text that was cut to fit its cell has been edited, and would lose its end",
      {
        location: place(),
        fix: "empty that cell, and edit the text in the registry",
      },
    );
  }
  if (isRich && /<(?!\/?(p|br)\b)/.test(sanitize(stored))) loses();
  return undefined;
}

/** Ids in place of the names that they still stand for. `unsure` hears of a name that the workbook cannot check. */
export function restoredLinks(
  names: readonly string[],
  ids: readonly string[] | undefined,
  nameOf: (id: string) => string | undefined,
  unsure: (name: string) => void,
): readonly string[] {
  if (ids?.length !== names.length) return names;
  return names.map((name, index) => {
    const id = ids[index] ?? "";
    const target = nameOf(id);
    if (target === undefined) unsure(name);
    return target === undefined || visible(target) === visible(name) ? id : name;
  });
}
