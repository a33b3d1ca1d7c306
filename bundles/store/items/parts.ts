import { currentStatuses, type Item, isAtLeast, partsOf, type State, today } from "bundlehost.items";
import type { Parts } from "../contract/values.js";
import type { Input } from "../input.js";
import type { Rights } from "../permissions.js";
import type { Scope } from "../transaction.js";
import { StoredSource } from "./source.js";

export interface Target {
  readonly authority: string;
  readonly state: State;
  readonly date?: string | undefined;
}

/** A part that has that state already, or a higher one, is left alone. */
export function lacks(item: Item, { authority, state, date = "" }: Target): boolean {
  const current = currentStatuses(item.statuses, date > today() ? date : today());
  return !current.some((status) => status.authority === authority && isAtLeast(status.state, state));
}

/** As stored. With a target, only those that lack it. */
export async function findParts(scope: Scope, rights: Rights, items: readonly Item[], target?: Target): Promise<Parts> {
  const within = async (source: StoredSource): Promise<Item[]> =>
    (await partsOf(source, scope.catalogue, items)).filter((part) => !target || lacks(part, target));
  const seen = await within(new StoredSource(scope, rights.sees("i")));
  return { items: seen, withheld: (await within(new StoredSource(scope))).length > seen.length };
}

/** The parts that are to get a status together with these items. Refuses rather than leave some out. */
export async function partsToEndorse(
  scope: Scope,
  rights: Rights,
  input: Input,
  items: readonly Item[],
  target: Target,
): Promise<readonly Item[]> {
  if (isAtLeast(target.state, "Superseded"))
    input.fail("parts", `cannot be made ${target.state} along with an item, as others may use them`);
  const parts = await findParts(scope, rights, items, target);
  if (parts.withheld)
    input.fail("parts", "include some that you may not see; their steward must submit those for review");
  return parts.items;
}
