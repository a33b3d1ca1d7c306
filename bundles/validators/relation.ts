import { linkIds } from "bundlehost.items";
import type { Validator } from "bundlehost.validation";
import { fieldOption, type Member } from "./field-option.js";

export const relationValidator: Validator<(type: string) => Member | undefined> = {
  description: 'Checks that a "field" links to another item.',
  prepare: (check) => fieldOption(check, "link"),
  async validate(item, { options: fieldOf, linked }) {
    const field = fieldOf(item.type);
    if (!field) return undefined;
    if ((await linked(field.name)).length > 0) return true;
    const problem = linkIds(item, field.name).length > 0 ? "links to an item that cannot be found" : "is not linked";
    return { passed: false, message: `${field.label} ${problem}` };
  },
};
