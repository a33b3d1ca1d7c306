// A downloaded workbook shows rich text and links in words. Its sheet Source has what is stored, which holds for as
// long as nobody has edited those words.
import { BundleError } from "bundlehost";
import type { Place } from "bundlehost.importing";
import { plainText } from "bundlehost.items";

/** Excel cuts a cell at 32,767 characters. */
const CUT_NEAR = 32_700;

const visible = (text: string): string => text.normalize().replace(/[\s\p{C}•\ufffd]+/gu, "");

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

export function restoredText(cell: string, pieces: readonly string[] | undefined, isRich: boolean): string | undefined {
  const stored = pieces?.join("");
  if (stored === undefined) return undefined;
  const shown = visible(isRich ? plainText(stored) : stored);
  return (cell.length > CUT_NEAR ? shown.startsWith(visible(cell)) : shown === visible(cell)) ? stored : undefined;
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
