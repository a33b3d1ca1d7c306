import { type Authority, type Content, idFromName, nameKey, suggest, type Workgroup } from "bundlehost.items";
import type { Directory } from "../people/directory.js";
import { firstFew, type Notes } from "./notes.js";

type Group = Authority | Workgroup;

/** Finds the store's authorities, or its workgroups, behind the ids and names that a file uses. */
export class GroupMatcher {
  readonly #kind: "authority" | "workgroup";
  readonly #stored: readonly Group[];
  readonly #notes: Notes;
  readonly #ids = new Map<string, string>();

  /** One who cannot add a group (`mayAdd` is false) means the stored one of that name, whatever id the file gives it. */
  constructor(kind: "authority" | "workgroup", directory: Directory, content: Content, notes: Notes, mayAdd: boolean) {
    this.#kind = kind;
    this.#stored = directory.all(kind);
    this.#notes = notes;
    const groups: readonly Group[] = kind === "authority" ? content.authorities : content.workgroups;
    const claimed = new Set(groups.map(({ id }) => id));
    for (const { id, name } of groups) {
      const namesakes = directory.get(kind, id) ? [] : this.#named(name).filter((other) => !claimed.has(other.id));
      const match = !mayAdd || id === idFromName(kind, name) ? this.#only(name, namesakes) : undefined;
      if (match) claimed.add(match);
      else if (namesakes.length > 0) notes.add("twin", `${kind} "${name}"`);
      this.#ids.set(id, match ?? id);
    }
  }

  /** The id for an id or a name. One that leads nowhere is reported, and stays as it is. */
  idOf(word: string, ifMissing: "missing" | "unseen" = "missing"): string {
    const id =
      this.#ids.get(word) ?? this.#stored.find((group) => group.id === word)?.id ?? this.#only(word, this.#named(word));
    if (id === undefined) {
      const hint = suggest(
        word,
        this.#stored.map(({ name }) => name),
        "",
      );
      this.#notes.add(ifMissing, `${this.#kind} "${word}"${hint && `: ${hint}`}`, word);
    }
    this.#ids.set(word, id ?? word);
    return id ?? word;
  }

  #named(name: string): Group[] {
    return this.#stored.filter((group) => nameKey(group.name) === nameKey(name));
  }

  #only(name: string, candidates: readonly Group[]): string | undefined {
    if (candidates.length < 2) return candidates[0]?.id;
    const reason = firstFew(candidates.map((group) => `${group.id}  ${group.name}`));
    const summary = `the store has more than one ${this.#kind} called "${name}"`;
    throw this.#notes.error(
      "IMPORT_AMBIGUOUS",
      summary,
      { reason, fix: "write the id of the one that you mean" },
      name,
    );
  }
}
