import { BundleError } from "../errors/bundle-error.js";
import { nearest } from "../files/nearest.js";
import type { Bundle, BundleCondition } from "../lifecycle/types.js";
import type { Permission } from "../manifest/types.js";
import { keyOf, permissionsOf } from "../sandbox/permissions.js";

export type PermissionCommand = "permissions" | "grant" | "revoke";

export interface SandboxedBundle {
  readonly name: string;
  readonly version: string;
  readonly condition: BundleCondition;
  readonly problem?: string | undefined;
  readonly permissions: readonly Permission[];
}

/** Carries out a command on the permissions of a bundle. `names` picks some of them; without any, it means all. */
export async function changePermissions(
  bundles: readonly Bundle[],
  command: PermissionCommand,
  [name, ...names]: readonly string[],
): Promise<SandboxedBundle[]> {
  const sandboxed = bundles.filter(({ permissions }) => permissions);
  const bundle = sandboxed.find((one) => one.name === name);
  if (name !== undefined && !bundle) {
    const meant = nearest(
      name,
      sandboxed.map((one) => one.name),
    );
    throw new BundleError("USAGE", `there is no sandboxed bundle ${name}`, {
      fix: meant
        ? `did you mean ${meant}?`
        : "see them with: bundlehost permissions; for a stopped host, add --host <manifest>",
    });
  }
  if (bundle && command !== "permissions") {
    const asked = (bundle.permissions ?? []).filter(({ status }) => status !== "unasked");
    const picked = names.length > 0 ? names.flatMap((one) => named(bundle, asked, one)) : asked;
    const granted = asked.filter((one) => (picked.includes(one) ? command === "grant" : one.status === "granted"));
    await bundle.grant(permissionsOf(granted.map((one) => keyOf(one.kind, one.name))));
  }
  return (bundle ? [bundle] : sandboxed).map(({ name, version, condition, problem, permissions = [] }) => {
    return { name, version, condition, problem: problem?.message, permissions };
  });
}

function named(bundle: Bundle, asked: readonly Permission[], given: string): Permission[] {
  const found = asked.filter(({ kind, name }) => [name || kind, `${kind}:${name}`].includes(given));
  if (found.length === 1) return found;
  const labels = (found.length > 0 ? found : asked).map(({ kind, name }) => (name ? `${kind}:${name}` : kind));
  const summary =
    found.length > 0 ? `${bundle.name} asks for ${given} in several ways` : `${bundle.name} does not ask for ${given}`;
  throw new BundleError("USAGE", summary, { fix: `name one of: ${labels.join(", ") || "none"}` });
}
