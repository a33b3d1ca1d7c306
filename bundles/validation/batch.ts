import { byReference, messageOf } from "bundlehost";
import {
  type Catalogue,
  currentStatuses,
  type Item,
  inDateOrder,
  lendSource,
  linked,
  previousStatus,
  today,
} from "bundlehost.items";
import type { PreparedCheck } from "./check.js";
import type { CheckResult, ValidationRequest } from "./validation.js";
import type { Subject } from "./validator.js";

const SUBJECT_MEMBERS = ["options", "endorsements", "catalogue", "source", "linked"] as const;

/** Runs checks on a batch of items, and fetches each link that they ask for once for the whole batch. */
export class Batch {
  readonly #items: readonly Item[];
  readonly #request: ValidationRequest;
  readonly #catalogue: Catalogue;
  readonly #links = new Map<string, Promise<Map<string, Item[]>>>();
  readonly #day = today();

  constructor(items: readonly Item[], request: ValidationRequest, catalogue: Catalogue) {
    this.#items = items;
    this.#request = request;
    this.#catalogue = catalogue;
  }

  async run(checks: readonly PreparedCheck[]): Promise<{ results: CheckResult[]; unreached: number }> {
    const results: CheckResult[] = [];
    let unreached = 0;
    for (const item of this.#items) {
      const before = results.length;
      for (const check of checks) {
        const endorsements = this.#endorsements(item, check);
        const result = endorsements.length > 0 && (await this.#judge(item, check, endorsements));
        if (result) results.push(result);
      }
      if (results.length === before) unreached++;
    }
    return { results, unreached };
  }

  /** Those of the item that the check's rule is about; none if the rule does not reach it. */
  #endorsements(item: Item, { type, state, file }: PreparedCheck): Subject["endorsements"] {
    const { status: target, authority: chosen } = this.#request;
    if (type ? !this.#catalogue.isA(item.type, type.name) : this.#catalogue.get(item.type)?.unmanaged) return [];
    const authority = chosen ?? file.rules.authority;
    const current = currentStatuses(item.statuses, this.#day).filter(
      (status) => !authority || status.authority === authority,
    );
    if (target) return !state || state === target ? [{ state: target, previous: inDateOrder(current).at(-1) }] : [];
    return current
      .filter((status) => !state || status.state === state)
      .map((status) => ({ state: status.state, previous: previousStatus(item.statuses, status) }));
  }

  async #judge(
    item: Item,
    check: PreparedCheck,
    endorsements: Subject["endorsements"],
  ): Promise<CheckResult | undefined> {
    const { name, description, validator, severity } = check;
    const { authority } = check.file.rules;
    const about = {
      item,
      check: name,
      validator,
      severity,
      ...(description !== undefined && { description }),
      ...(authority !== undefined && { authority }),
    };
    try {
      const subject: Subject = {
        options: check.prepared,
        endorsements,
        catalogue: this.#catalogue,
        source: lendSource(this.#request.source),
        linked: async (name) => (await this.#linked(name)).get(item.id) ?? [],
      };
      const verdict = await check.service.validate(item, byReference(subject, SUBJECT_MEMBERS));
      if (verdict === undefined) return undefined;
      if (typeof verdict === "boolean") return { ...about, passed: verdict, message: "" };
      if (typeof verdict?.passed !== "boolean") throw new TypeError("it must give true, false or { passed, message }");
      return { ...about, passed: verdict.passed, message: String(verdict.message ?? "") };
    } catch (error) {
      return { ...about, passed: false, message: `${check.validator} could not check this item: ${messageOf(error)}` };
    }
  }

  #linked(name: string): Promise<Map<string, Item[]>> {
    const links = this.#links.get(name) ?? linked(this.#request.source, this.#catalogue, this.#items, name);
    this.#links.set(name, links);
    return links;
  }
}
