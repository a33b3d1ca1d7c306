import { mkdirSync, rmdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { BundleError } from "../../errors/bundle-error.js";
import { entriesOf } from "../paths.js";
import { attempt, isAlive, ownName } from "../store/claims.js";
import { keyOf } from "../store/store.js";
import { type LockedSet, setToJson } from "./locked.js";

const MAX_DEATHS = 3;

/** Notes in the data folder that a start is trying new packages, so that those which end the process are given up. */
export class Attempts {
  readonly #folder: string | undefined;
  #own: string | undefined;

  constructor(data: string | undefined) {
    this.#folder = data && join(data, ".attempts");
  }

  /** Throws if too many processes have ended before their verdict on these packages. */
  begin(packages: LockedSet): void {
    const folder = this.#folder;
    if (!folder) return;
    const prefix = `${keyOf(setToJson(packages))}.`;
    const deaths = entriesOf(folder).filter(
      ({ name }) => name.startsWith(prefix) && !isAlive(name.slice(prefix.length), join(folder, name)),
    );
    if (deaths.length >= MAX_DEATHS) {
      throw new BundleError("PACKAGE_CRASHES", `the process has ended ${deaths.length} times while it started them`, {
        fix: "choose another version; or, if the cause lay elsewhere, make the change again while the host runs",
      });
    }
    const own = join(folder, `${prefix}${ownName()}.trying`);
    this.#own = own;
    attempt(() => mkdirSync(folder, { recursive: true }));
    attempt(() => writeFileSync(own, ""));
  }

  /** This process has outlived its attempt. Once a change is in effect, those of others are forgotten too. */
  end(isInEffect: boolean): void {
    const [folder, own] = [this.#folder, this.#own];
    if (own) attempt(() => rmSync(own));
    if (folder) attempt(() => (isInEffect ? rmSync(folder, { recursive: true }) : rmdirSync(folder)));
  }
}
