import { isDeepStrictEqual } from "node:util";
import type { Content, Review } from "bundlehost.items";
import type { ImportOutcome } from "../contract/imports.js";
import { LIMITS } from "../contract/values.js";
import { type Kinds, REGISTRY_WIDE } from "../people/directory.js";
import { allReviews, putReview } from "../reviews/rows.js";
import { putEntry } from "../transaction.js";
import type { GroupMatcher } from "./match-groups.js";
import { mergeEntry, mergeUser } from "./merge.js";
import { isSame, type Run, tooLarge } from "./run.js";

/** Imports all of a file but its items. */
export class EntryImport {
  readonly report: { outcome: ImportOutcome; label: string }[] = [];
  readonly #run: Run;

  constructor(run: Run) {
    this.#run = run;
  }

  async directory(content: Content, authorities: GroupMatcher, workgroups: GroupMatcher): Promise<void> {
    const { scope, options, notes, limits } = this.#run;
    for (const user of content.users) {
      const stored = scope.directory.get("user", user.name);
      const next = stored ? mergeUser(stored, user, !!options.replace) : user;
      if (stored) this.#noteOmissions(`user "${user.name}"`, next, mergeUser(stored, user, true));
      // An ordinary user must not learn, by what is reported, whether a guess about another was right.
      if (limits) notes.add("directory", `user "${user.name}"`);
      // So that a registry always keeps a superuser.
      else if (user.name === this.#run.user && stored)
        await this.#put("user", user.name, { ...next, superuser: true, disabled: stored.disabled });
      else await this.#put("user", user.name, next);
    }
    for (const [kind, groups, matcher] of [
      ["workgroup", content.workgroups, workgroups],
      ["authority", content.authorities, authorities],
    ] as const) {
      for (const group of groups) {
        const read = { ...group, id: matcher.idOf(group.id) };
        const stored = options.replace ? undefined : scope.directory.get(kind, read.id);
        const next = stored ? mergeEntry(stored, read, content.defaulted?.get(group)) : read;
        this.#noteOmissions(`${kind} "${group.name}"`, next, read);
        if (limits) notes.add("directory", `${kind} "${group.name}"`);
        else await this.#put(kind, read.id, next);
      }
    }
    const done = new Set<string>();
    for (const { authority: word, text } of content.ruleSets) {
      const authority = word && authorities.idOf(word);
      const id = authority ?? REGISTRY_WIDE;
      if (done.has(id))
        throw notes.error("IMPORT_CONFLICT", `there are two of ${this.#ruleSet(id)}`, { fix: "join them" });
      done.add(id);
      if (limits) notes.add("directory", this.#ruleSet(id));
      else await this.#put("ruleSet", id, { authority, text });
    }
  }

  /** Gives the keys of the items that must be indexed again. */
  async reviews(reviews: readonly Review[]): Promise<number[]> {
    const { scope, tx, notes, limits } = this.#run;
    if (reviews.length > 0 && limits) notes.add("directory", "the review requests");
    if (reviews.length === 0 || limits) return [];
    const known = new Map(
      (await allReviews(scope.db)).map(({ review, edited }) => [review.id, { value: review, edited }]),
    );
    const keys: number[][] = [];
    for (const review of reviews) {
      const stored = known.get(review.id);
      const ids = [review.id, review.authority, review.requester ?? "", ...review.items, ...review.parts];
      if (this.#isDue(`review request ${review.id.slice(0, 80)}`, ids, stored, review) && tx)
        keys.push(await putReview(tx, stored?.value, review, "import"));
    }
    return keys.flat();
  }

  #noteOmissions(label: string, merged: object, replaced: object): void {
    if (!this.#run.tellsOfOmissions) return;
    const written = new Map(Object.entries(replaced));
    const keys = Object.entries(merged).flatMap(([key, value]) =>
      isDeepStrictEqual(value, written.get(key)) ? [] : key,
    );
    if (keys.length > 0) this.#run.notes.add("omitted", `${label}: ${keys.join(", ")}`);
  }

  #ruleSet(id: string): string {
    return `the rule set of ${this.#run.scope.directory.get("authority", id)?.name ?? (id || "the registry")}`;
  }

  async #put<K extends keyof Kinds>(kind: K, id: string, value: Kinds[K]): Promise<void> {
    const { scope, tx } = this.#run;
    const label = "name" in value ? `${kind} "${value.name.slice(0, 80)}"` : this.#ruleSet(id);
    if (this.#isDue(label, [id], scope.directory.entry(kind, id), value) && tx)
      await putEntry(tx, kind, id, value, "import");
  }

  #isDue(
    label: string,
    ids: readonly string[],
    stored: { value: object; edited: boolean } | undefined,
    next: object,
  ): boolean {
    const { options, notes } = this.#run;
    if (ids.some((id) => id.length > LIMITS.id))
      throw tooLarge(this.#run, label, `an id of more than ${LIMITS.id} characters`);
    if (stored && isSame(stored.value, next)) return false;
    const isKept = stored?.edited && !options.overwrite;
    if (isKept) notes.add("edited", label);
    this.report.push({ outcome: isKept ? "kept" : stored ? "updated" : "added", label });
    return !isKept;
  }
}
