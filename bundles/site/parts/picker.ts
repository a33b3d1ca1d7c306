import { CONCEPT, type Item } from "bundlehost.items";
import type { View } from "bundlehost.store";
import { type Html, html } from "../html.js";
import { type Control, hidden, labelled, wiring } from "./controls.js";

/** The name of the box in which one types, beside the hidden inputs that hold what is picked. */
export const typedName = (name: string): string => `${name}.typed`;

/** A box that suggests items as one types. `value` is what was typed and not yet picked, and `except` an id not to offer. */
export function picker(
  control: Control,
  chosen: readonly Item[],
  { to = CONCEPT, many = false, except }: { to?: string; many?: boolean; except?: string },
): Html {
  return labelled(
    control,
    html`<div class="picker" data-name="${control.name}" data-type="${to}"${many && " data-many"} data-except="${except}">
      <ul class="chips">${chosen.map(
        ({ id, name }) =>
          html`<li><span>${name}</span>${hidden(control.name, id)}<button type="button" aria-label="Remove ${name}">×</button></li>`,
      )}</ul>
      <input type="text" ${wiring(control)} name="${typedName(control.name)}" value="${control.value}"
        autocomplete="off" placeholder="Type to find an item">
    </div>`,
  );
}

/** The one item that a typed name or id stands for, so that a form works without picking from the list. */
export async function findTyped(view: View, typed: string, to: string = CONCEPT): Promise<Item | undefined> {
  const found = (await view.find(typed)).filter((item) => view.catalogue.isA(item.type, to));
  return found.length === 1 ? found[0] : undefined;
}

export const NOT_PICKED = "must be picked from the list that appears as you type";
