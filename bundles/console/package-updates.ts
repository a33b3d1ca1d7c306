import { type AddedPackage, type Framework, messageOf, type PackageUpdate } from "bundlehost";
import type { PackagesView } from "./api.js";
import type { EventLog } from "./event-log.js";

const FRESH_FOR = 60 * 60_000;

/** Which added packages have newer versions. It asks the registry only when a page wants to know, and never holds one up. */
export class PackageUpdates {
  readonly #host: Framework;
  readonly #events: EventLog;
  #found: readonly PackageUpdate[] = [];
  #check: PackagesView["check"] = { state: "done" };
  #last: { readonly packages: string; readonly at: number } | undefined;

  constructor(host: Framework, events: EventLog) {
    this.#host = host;
    this.#events = events;
  }

  /** Gives what is known now, and looks again if that is old or was about other versions. */
  of(added: readonly AddedPackage[]): Pick<PackagesView, "added" | "check"> {
    if (added.length === 0) return { added, check: { state: "done" } };
    const packages = JSON.stringify(added.map(({ name, version, range }) => [name, version, range]));
    const isFresh = this.#last?.packages === packages && Date.now() - this.#last.at < FRESH_FOR;
    if (!isFresh && this.#check.state !== "checking") void this.#look(packages);
    const updateOf = ({ name, version }: AddedPackage): PackageUpdate | undefined =>
      this.#found.find((update) => update.name === name && update.version === version);
    return { added: added.map((one) => ({ ...one, update: updateOf(one) })), check: this.#check };
  }

  expire(): void {
    this.#last = undefined;
  }

  async #look(packages: string): Promise<void> {
    this.#last = { packages, at: Date.now() };
    this.#check = { state: "checking" };
    try {
      this.#found = await this.#host.packages.outdated();
      this.#check = { state: "done" };
    } catch (error) {
      this.#check = { state: "failed", reason: messageOf(error) };
    }
    this.#events.redraw();
  }
}
