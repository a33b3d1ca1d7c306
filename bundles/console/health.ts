import type { Bundle, Framework } from "bundlehost";
import type { RefusedChange, Status } from "./api.js";
import { type Context, refusedChanges } from "./views.js";

export class Health {
  readonly #host: Framework;
  #starting: boolean;

  /** Later changes do not bring `starting` back: a reload loses no call, so the host stays ready. */
  constructor({ host, bundle }: Context, starting: boolean) {
    this.#host = host;
    this.#starting = starting;
    // Until the console's own start has ended, `settled` resolves at once, as it would otherwise wait for its caller.
    const stopListening = host.on("bundle", ({ type, bundle: { id } }) => {
      if (type !== "STARTED" || id !== bundle.id) return;
      stopListening();
      setImmediate(async () => {
        await host.settled();
        this.#starting = false;
      });
    });
  }

  /** The bundles that should run and do not. */
  get troubled(): Bundle[] {
    return this.#host.bundles().filter(({ condition }) => condition === "failed" || condition === "waiting");
  }

  get refused(): RefusedChange[] | undefined {
    return refusedChanges(this.#host);
  }

  get lockfileHash(): string | undefined {
    return this.#host.packages.lockfileHash;
  }

  /** A sandboxed bundle does not count: by failing, a stranger's code could take every host out of its load balancer. */
  get status(): Status {
    if (this.#starting) return "starting";
    return this.troubled.some(({ permissions }) => !permissions) ? "degraded" : "ready";
  }
}
