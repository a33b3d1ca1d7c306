// All that the server and its plugins know of each other.
import { hook } from "bundlehost";

export interface Webhook {
  readonly source: string;
  readonly body: string;
  readonly signature: string | undefined;
  /** What the plugins have added. */
  readonly notes: Readonly<Record<string, string>>;
}

/** Thrown by a plugin, to turn the sender away with this status. */
export class Refusal extends Error {
  readonly status: number;

  constructor(status: number, message: string) {
    super(message);
    this.status = status;
  }
}

/** For `around`: wraps the whole handling of a webhook. */
export const Handling = hook<[webhook: Webhook, next: () => Promise<void>], void>("webhook.handling");
/** For `first`: the plugin that knows the source answers `true`, or throws a `Refusal`. */
export const Verify = hook<[webhook: Webhook], true>("webhook.verify");
/** For `waterfall`: each plugin may add notes. */
export const Annotate = hook<[webhook: Webhook], Webhook>("webhook.annotate");
/** For `emit`: a webhook has been accepted. */
export const Received = hook<[webhook: Webhook]>("webhook.received");
