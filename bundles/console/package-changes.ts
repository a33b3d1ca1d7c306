import { randomUUID } from "node:crypto";
import { BundleError, type Framework, messageOf, type PackageChange, type PackageOptions } from "bundlehost";
import type { ChangeRequest, ChangeView } from "./api.js";
import type { EventLog } from "./event-log.js";

/** The host cleans no unused folder away while a plan is open, so one that nobody answers is dropped. */
const ANSWER_TIME = 10 * 60_000;
const KEPT_LINES = 100;
const ACTIONS: readonly unknown[] = ["add", "upgrade", "rollback", "remove"];

/** One change of packages at a time. It outlives its request, as npm can take minutes and its plan waits for a person. */
export class PackageChanges {
  current: ChangeView | undefined;
  readonly #host: Framework;
  readonly #events: EventLog;
  /** Present until the change has ended. */
  #running: AbortController | undefined;
  #answer: ((yes: boolean) => void) | undefined;

  constructor(host: Framework, events: EventLog) {
    this.#host = host;
    this.#events = events;
  }

  begin(request: unknown): ChangeView {
    if (!isRequest(request)) {
      throw new BundleError("CONSOLE_BAD_REQUEST", "the request is not a change of packages", {
        fix: 'send JSON such as { "action": "add", "name": "acme-weather" }',
      });
    }
    if (this.#running) {
      throw new BundleError("CONSOLE_BUSY", `a change to ${this.current?.request.name} is still open`, {
        fix: "apply or cancel it, or wait until it has ended",
      });
    }
    const shown = request.action === "add" ? { ...request, config: undefined } : request;
    this.current = { id: randomUUID(), request: shown, state: "planning", progress: [], plan: [] };
    this.#running = new AbortController();
    void this.#run(request, this.#running.signal);
    return this.#show({});
  }

  apply(id: string): ChangeView {
    if (this.current?.id !== id || !this.#answer) {
      throw new BundleError("CONSOLE_PLAN_GONE", "that plan no longer waits for an answer", {
        reason: "it was answered, has expired, or was made anew after another change",
      });
    }
    this.#answer(true);
    return this.#show({ state: "applying" });
  }

  /** Cancels the change if it is open, and otherwise dismisses its outcome. */
  drop(id: string): object {
    if (this.current?.id !== id) return {};
    if (this.#running) this.cancel();
    else this.current = undefined;
    this.#events.redraw();
    return {};
  }

  /** A transaction that has begun runs to its end. */
  cancel(): void {
    this.#running?.abort();
    this.#answer?.(false);
  }

  async #run(request: ChangeRequest, signal: AbortSignal): Promise<void> {
    try {
      await perform(this.#host, request, {
        signal,
        confirm: (plan) => !signal.aborted && this.#ask(plan),
        progress: (line) => this.#show({ progress: [...(this.current?.progress ?? []), line].slice(-KEPT_LINES) }),
      });
      this.#show({ state: "done" });
    } catch (error) {
      const { code = "ERROR", bundle } = error instanceof BundleError ? error : {};
      if (error === signal.reason || code === "PACKAGE_CANCELLED") this.#show({ state: "cancelled" });
      else {
        this.#show({ state: "failed", error: { code, message: messageOf(error), bundle } });
        this.#events.addError(error);
      }
    }
    this.#running = undefined;
  }

  #ask(plan: readonly PackageChange[]): Promise<boolean> {
    return new Promise((resolve) => {
      const expiry = setTimeout(() => this.cancel(), ANSWER_TIME);
      this.#answer = (yes) => {
        clearTimeout(expiry);
        this.#answer = undefined;
        resolve(yes);
      };
      this.#show({ id: randomUUID(), state: "asking", plan, progress: [] });
    });
  }

  #show(news: Partial<ChangeView>): ChangeView {
    this.current = { ...(this.current as ChangeView), ...news };
    this.#events.redraw();
    return this.current;
  }
}

function perform(host: Framework, request: ChangeRequest, options: PackageOptions): Promise<unknown> {
  switch (request.action) {
    case "add":
      return host.add(request.name, {
        ...options,
        sandbox: request.sandbox,
        scripts: request.scripts,
        config: request.config,
      });
    case "upgrade":
      return host.packages.upgrade([request.name], { ...options, latest: request.latest });
    default:
      return host.packages[request.action](request.name, options);
  }
}

/** The host checks the name and the config. */
function isRequest(value: unknown): value is ChangeRequest {
  const { action, name, config, ...choices } = Object(value) as Record<string, unknown>;
  const areFlags = Object.values(choices).every((choice) => typeof choice === "boolean");
  return ACTIONS.includes(action) && typeof name === "string" && areFlags;
}
