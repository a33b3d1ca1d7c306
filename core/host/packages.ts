import type { Deployer } from "../deploy/deployer.js";
import type { Operations } from "../deploy/packages/operations.js";
import type { Bundle, Framework } from "../lifecycle/types.js";
import type { Scope } from "../services/scope.js";
import type { Scheduler } from "../tasks/scheduler.js";

export interface PackageAccess {
  readonly deployed: Deployer | undefined;
  deployer(): Promise<Deployer>;
}

/** `add` and `packages`, for the app or for one run of a bundle. All behind them is loaded by the first call. */
export function packagesOf(
  host: PackageAccess,
  scheduler: Scheduler,
  scope: Scope,
): Pick<Framework, "add" | "packages"> {
  const call = <T>(work: (operations: Operations) => Promise<T>): Promise<T> => {
    const run = async (): Promise<T> => {
      scope.check("manage packages");
      const [deployer, { operationsOf }] = await Promise.all([
        host.deployer(),
        import("../deploy/packages/operations.js"),
      ]);
      return work(operationsOf((await deployer.storage.stock()).packages));
    };
    return scheduler.offer(run());
  };
  return {
    add: (spec, options) => call(async (operations) => (await operations.add(spec, options)).bundle as Bundle),
    packages: {
      get lockfileHash() {
        return host.deployed?.storage.loaded?.packages.hash;
      },
      list: () => call((operations) => operations.list()),
      search: (text) => call((operations) => operations.search(text)),
      describe: (name) => call((operations) => operations.describe(name)),
      outdated: () => call((operations) => operations.outdated()),
      upgrade: (names, options) => call((operations) => operations.upgrade(names, options)),
      rollback: (name, options) => call((operations) => operations.rollback(name, options)),
      remove: (name, options) => call((operations) => operations.remove(name, options)),
    },
  };
}
