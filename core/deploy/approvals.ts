import { BundleError } from "../errors/bundle-error.js";
import type { Bundle } from "../lifecycle/types.js";
import type { ChangeTarget } from "../lifecycle/updates/change.js";
import type { Source } from "../loader/types.js";
import type { SandboxedSource } from "../sandbox/source.js";
import type { Sandboxing } from "./sandboxing.js";
import type { Storage } from "./storage.js";

export interface ApprovalSettings {
  readonly target: ChangeTarget;
  readonly sandboxing: Sandboxing;
  storage(): Storage;
  /** Notes an update as the operator's. */
  updated(bundle: Bundle): Promise<void>;
}

/** Carries out, on installed bundles, what the operator has decided about the sandbox and its permissions. */
export class Approvals {
  readonly #settings: ApprovalSettings;

  constructor(settings: ApprovalSettings) {
    this.#settings = settings;
  }

  /** Takes a sandboxed bundle to the version that has waited for approval, if it has that now. */
  async apply(bundle: Bundle): Promise<void> {
    const { target, storage, updated } = this.#settings;
    const upgrade = target.sourceOf(bundle).sandbox?.approvedUpgrade;
    if (!upgrade || (await storage().loaded?.packages.retry(bundle))) return;
    await target.apply({ update: new Map([[bundle, upgrade]]) });
    await updated(bundle);
  }

  /** Throws where new files would take a bundle out of the sandbox that the operator has put it in. */
  checkStaysSandboxed({ name, location = "" }: Bundle, next: Source): void {
    const { sandboxing, storage } = this.#settings;
    const wasPut = location.startsWith("npm:")
      ? storage().loaded?.packages.isSandboxed(location)
      : location && sandboxing.covers(location);
    if (!wasPut || next.sandbox) return;
    throw new BundleError("SANDBOX_DENIED", `${name} is sandboxed, and this update would run outside the sandbox`, {
      bundle: name,
      fix: "put the new version where the old one came from; or, if you trust it, uninstall the old one first",
    });
  }

  /** Follows edits of `grants` in a host manifest. */
  async followGrants(): Promise<void> {
    const { target, sandboxing } = this.#settings;
    for (const [name, before] of sandboxing.grants?.refresh() ?? []) {
      const bundle = target.bundles().find((one) => one.name === name && one.permissions);
      if (!bundle) continue;
      const { account, asked } = target.sourceOf(bundle) as SandboxedSource;
      await target.regrant(bundle, account.changeFor(asked, before));
      await this.apply(bundle).catch((error) => target.report(error));
    }
  }

  /** Drops the grants of a bundle that has been removed, unless another of its name remains. */
  async forget({ name }: Bundle): Promise<void> {
    const { target, sandboxing } = this.#settings;
    if (!target.bundles().some((other) => other.name === name)) await sandboxing.grants?.forget(name);
  }
}
