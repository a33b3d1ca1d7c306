import type { Location } from "bundlehost";
import { mistake, suggest } from "./mistake.js";

const ALIAS = /^%([\p{L}_][\p{L}\p{N}_.-]*)$/u;

/** The aliases of a document, over those of its model's configuration. */
export class Aliases {
  readonly own = new Map<string, string>();
  readonly ofModel = new Map<string, string>();

  /** What a tag's name stands for; `undefined` if it is no alias. */
  inName(name: string, location: Location): string | undefined {
    return this.#find(name) === undefined ? undefined : this.inValue(`%${name}`, location);
  }

  /** Replaces a value that is `%name`. An alias may stand for another in turn. */
  inValue(text: string, location: Location): string {
    const followed = new Set<string>();
    for (let value = text; ; ) {
      const written = value.trim();
      const name = written.slice(1);
      const next = written.startsWith("%") ? this.#find(name) : undefined;
      if (next === undefined) {
        if (!ALIAS.test(written)) return value;
        const names = [...this.own.keys(), ...this.ofModel.keys()].map((known) => `%${known}`);
        const fix = `define it in <actf:aliases>, or write '${written}' in quotes if it is plain text`;
        throw mistake(location, `there is no alias ${name}`, suggest(written, names, fix));
      }
      if (followed.has(name)) {
        throw mistake(
          location,
          `the alias ${name} stands for itself`,
          "give it a value",
          [...followed, name].join(" → "),
        );
      }
      followed.add(name);
      value = next;
    }
  }

  #find(name: string): string | undefined {
    return this.own.get(name) ?? this.ofModel.get(name);
  }
}
