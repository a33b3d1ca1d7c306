import { BundleError, displayPath } from "../../errors/bundle-error.js";
import { hashAt } from "../../files/hash.js";
import type { PackageChange, PackageOptions, PackageUpdate } from "../../lifecycle/package-types.js";
import type { BundleCondition } from "../../lifecycle/types.js";
import type { Request } from "../mailbox.js";
import { realPathOf } from "../paths.js";
import { changePermissions, type SandboxedBundle } from "../permission-requests.js";
import type { PackageManager } from "./manager.js";
import { operationsOf } from "./operations.js";

/** What a command prints. */
export interface Outcome {
  readonly sandboxed?: readonly SandboxedBundle[];
  readonly outdated?: readonly PackageUpdate[];
  readonly changes?: readonly PackageChange[];
  /** How the bundles of those changes are doing, in a host that runs. */
  readonly bundles?: readonly { name: string; version: string; condition: BundleCondition; problem?: string }[];
  readonly lockfile?: { readonly file: string; readonly hash?: string; readonly written: boolean };
}

/** Carries out a command, in the running host or in the command's own process. */
export async function carryOut(
  manager: PackageManager,
  request: Request,
  options: Required<PackageOptions>,
): Promise<Outcome> {
  const { command, args, scripts, sandbox, latest, lockfile: named } = request;
  const { lockfile, mode } = manager.settings;
  if (named !== undefined && realPathOf(named) !== (lockfile && realPathOf(lockfile))) {
    throw new BundleError("USAGE", `the host that runs on this data folder does not follow ${displayPath(named)}`, {
      fix: "leave out --lockfile to change that host, or give another --data to change only the file",
    });
  }
  if (command === "permissions" || command === "grant" || command === "revoke")
    return { sandboxed: await changePermissions(manager.settings.target.bundles(), command, args) };
  const operations = operationsOf(manager);
  if (command === "outdated") return { outdated: await operations.outdated() };
  // An empty plan is not shown, and may still change a range in the record.
  const given = { ...options, isDryRun: request.isDryRun };
  const before = lockfile && hashAt(lockfile);
  let changes: readonly PackageChange[] = [];
  const [first = ""] = args;
  if (command === "add") ({ changes } = await operations.add(first, { ...given, scripts, sandbox }));
  else if (command === "upgrade") changes = await operations.upgrade(args, { ...given, latest });
  else changes = await operations[command](first, given);

  const installed = manager.roster.installed();
  const bundles = changes
    .flatMap(({ name }) => (mode === "run" && installed.get(name)?.bundle) || [])
    .map(({ name, version, condition, problem }) => ({ name, version, condition, problem: problem?.message }));
  return {
    changes,
    bundles,
    lockfile:
      lockfile === undefined ? undefined : { file: lockfile, hash: manager.hash, written: hashAt(lockfile) !== before },
  };
}
