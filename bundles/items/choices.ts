import { BundleError, type CommandCall } from "bundlehost";
import type { ImportChoices } from "./content.js";

/** For every command that reads a file of items. */
export const CHOICE_FLAGS = {
  "--as <type>": "the type of a sheet's items; ValueDomain for a list of codes",
  "--name <name>": "the name of a list of codes; by default, the file's",
  "--sheet <name>": "the one sheet of a workbook to read",
  "--map <column=field>": { description: "the field of a column; with none, it is left out", repeatable: true },
  "--header-row <number>": "the row that has the headers; 0 if there is none",
  "--encoding <name>": "the code page of a sheet that is not in Unicode, such as windows-1250",
  "--date-order <order>": "dmy or mdy, for dates such as 01/02/2024",
};

export function choicesIn(options: CommandCall["options"]): ImportChoices {
  const text = (key: string): string | undefined => options[key]?.toString();
  const pairs = (Array.isArray(options.map) ? options.map : []).map((pair: string) => {
    const at = pair.lastIndexOf("=");
    if (at > 0) return [pair.slice(0, at), pair.slice(at + 1)];
    throw new BundleError("ITEMS_INVALID", `--map "${pair}" does not name a column and a field`, {
      fix: 'write it as --map "Country=meaning"',
    });
  });
  return {
    as: text("as"),
    name: text("name"),
    sheet: text("sheet"),
    map: pairs.length > 0 ? Object.fromEntries(pairs) : undefined,
    headerRow: options.headerRow === undefined ? undefined : Number(options.headerRow),
    encoding: text("encoding"),
    dateOrder: text("dateOrder"),
  };
}
