import type { Bundle, Framework } from "bundlehost";
import type { Status } from "./api.js";

export class Health {
  readonly #host: Framework;
  #starting = true;

  constructor(host: Framework) {
    this.#host = host;
  }

  /** The bundles that should run and do not. */
  get troubled(): Bundle[] {
    return this.#host.bundles().filter(({ condition }) => condition === "failed" || condition === "waiting");
  }

  /** Later changes do not bring `starting` back: a reload loses no call, so the host stays ready. */
  get status(): Status {
    this.#starting &&= this.#host.bundles().some(({ condition }) => condition === "changing");
    if (this.#starting) return "starting";
    return this.troubled.length > 0 ? "degraded" : "ready";
  }
}
