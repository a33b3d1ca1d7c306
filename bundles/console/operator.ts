import { setTimeout as delay } from "node:timers/promises";
import { type Bundle, BundleError, type Permissions } from "bundlehost";
import type { Outcome } from "./api.js";
import { edited } from "./config-fields.js";
import type { EventLog } from "./event-log.js";
import { Uploads } from "./uploads.js";
import { bundleView, type Context, vitalBundles } from "./views.js";

/** Milliseconds that a change which takes the console down gets to fail, before the request is answered. */
const EARLY_FAILURE = 400;

/** The changes that the console makes to the host. */
export class Operator {
  readonly #context: Context;
  readonly #events: EventLog;
  readonly #uploads: Uploads;

  constructor(context: Context, events: EventLog) {
    this.#context = context;
    this.#events = events;
    this.#uploads = new Uploads(context);
  }

  find(id: string): Bundle {
    const bundle = this.#context.host.bundles().find((each) => String(each.id) === id);
    if (!bundle) throw new BundleError("CONSOLE_NOT_FOUND", `no bundle has the id ${id}`);
    return bundle;
  }

  start(bundle: Bundle): Promise<Outcome> {
    return this.#change(bundle, () => bundle.start());
  }

  stop(bundle: Bundle): Promise<Outcome> {
    return this.#change(bundle, () => bundle.stop());
  }

  reload(bundle: Bundle): Promise<Outcome> {
    return this.#change(bundle, () => bundle.update());
  }

  uninstall(bundle: Bundle): Promise<Outcome> {
    return this.#change(bundle, () => bundle.uninstall().finally(() => this.#uploads.sweep()));
  }

  configure(bundle: Bundle, edits: unknown): Promise<Outcome> {
    const config = edited(bundle.config, edits);
    return this.#change(bundle, () => bundle.configure(config));
  }

  /** There is no "all": that could grant what a version asks for which came after the page was drawn. */
  grant(bundle: Bundle, permissions: unknown): Promise<Outcome> {
    if (typeof permissions !== "object" || permissions === null || Array.isArray(permissions)) {
      throw new BundleError("CONSOLE_BAD_REQUEST", "the request does not list permissions", {
        fix: 'send JSON such as { "services": ["clock"] }',
      });
    }
    return this.#change(bundle, () => bundle.grant(permissions as Permissions));
  }

  /** Installs and starts the archive's bundle, or replaces the one of its name. */
  async upload(fileName: string | undefined, content: ReadableStream<Uint8Array> | null): Promise<Outcome> {
    const file = await this.#uploads.receive(fileName, content);
    const release = (): Promise<void> => this.#uploads.release(file);
    const sandboxed = this.#context.host.bundles().flatMap(({ name, permissions }) => (permissions ? name : []));
    const { bundle, isNew } = await this.#targetOf(file).catch(async (error) => {
      this.#events.addError(error);
      await release();
      throw error;
    });
    if (!isNew) return this.#change(bundle, () => bundle.update(file).finally(release));
    await release();
    if (sandboxed.includes(bundle.name)) {
      const warning =
        `${bundle.name} ${bundle.version} has taken the place of the sandboxed bundle of that name. ` +
        "It would run trusted, outside the sandbox, so it is stopped until you start it.";
      return { bundle: bundleView(bundle, false), pending: false, warning };
    }
    // It is installed all the same, and the outcome says why it does not run.
    await bundle.start().catch((error) => this.#events.addError(error));
    return { bundle: bundleView(bundle, false), pending: false };
  }

  /**
   * Installing is how one learns what an archive holds, and runs none of its code. If its name is taken, this gives the
   * bundle to replace instead: that of the same version, or else the highest.
   */
  async #targetOf(file: string): Promise<{ bundle: Bundle; isNew: boolean }> {
    const { host } = this.#context;
    const before = host.bundles();
    let added: Bundle;
    try {
      added = await host.install(file);
    } catch (error) {
      const summary = error instanceof BundleError && error.code === "BUNDLE_DUPLICATE" ? error.summary : "";
      const twin = before.find(({ name, version }) => summary.startsWith(`${name} ${version} `));
      if (!twin) throw error;
      return { bundle: twin, isNew: false };
    }
    // The host has removed a sandboxed namesake already, as that may not share a trusted bundle's name.
    const namesake = before.find(({ name, permissions }) => name === added.name && !permissions);
    if (!namesake) return { bundle: added, isNew: true };
    await added.uninstall();
    return { bundle: host.bundle(added.name) ?? namesake, isNew: false };
  }

  async #change(bundle: Bundle, change: () => Promise<void>): Promise<Outcome> {
    const vital = vitalBundles(this.#context).has(bundle);
    const finished = change().then(
      () => true,
      (error) => {
        this.#events.addError(error);
        throw error;
      },
    );
    // The host lets this very request end before it stops the console, so the request cannot wait for that.
    const pending = !(await (vital ? Promise.race([finished, delay(EARLY_FAILURE, false)]) : finished));
    if (pending)
      finished.catch((error) => this.#context.log.error({ err: error }, `The change to ${bundle.name} failed`));
    return { bundle: bundleView(bundle, vital), pending };
  }
}
