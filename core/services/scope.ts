import { BundleError } from "../errors/bundle-error.js";
import type { Party } from "./record.js";

export interface Resource {
  /** May return a promise or a task, to be waited for. */
  end(): unknown;
}

/** What one consumer has acquired, oldest first: a bundle from a start to its stop, or the embedding app. */
export class Scope {
  readonly party: Party | undefined;
  readonly resources = new Set<Resource>();
  /** While `closing`, services can still be looked up, but none registered. */
  phase: "open" | "closing" | "closed" = "open";

  constructor(party: Party | undefined) {
    this.party = party;
  }

  /** Runs `end` when the scope closes. Returns the function that cancels this. */
  own(end: () => unknown): () => void {
    this.check("add a listener or a clean-up");
    const resource = { end };
    this.resources.add(resource);
    return () => void this.resources.delete(resource);
  }

  /** Runs `end` when the scope closes or the returned function is called, whichever comes first. */
  subscribe(subscribe: () => () => void): () => void {
    this.check("add a listener");
    const end = subscribe();
    const cancel = this.own(end);
    return () => {
      cancel();
      end();
    };
  }

  check(action: string): void {
    if (this.phase === "closed") throw this.refusal(action);
  }

  refusal(action: string): BundleError {
    const bundle = this.party?.handle.name;
    return new BundleError("CONTEXT_CLOSED", `${bundle} cannot ${action}: that context has ended`, {
      bundle,
      reason: "the bundle has stopped, or its start failed or timed out",
      fix: "end background work when context.signal aborts, and keep no context from an earlier start",
    });
  }
}
