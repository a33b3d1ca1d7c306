import type { BundleContext } from "bundlehost";
import { type ItemSource, StoredItems } from "bundlehost.items";
import { superuserCommand } from "./commands/superuser.js";
import { backupCommand, exportCommand, importCommand, restoreCommand } from "./commands/transfer.js";
import { Store } from "./contract/store.js";
import type { DatabaseStore, StoreConfig } from "./store.js";

type Open = () => Promise<DatabaseStore>;

/**
 * Opens the database at the first call that needs it: `bundlehost --help` makes no data folder, and a database that is
 * away for a while fails the calls made meanwhile, not the bundle.
 */
function opener(context: BundleContext<StoreConfig>): Open {
  let opening: Promise<DatabaseStore> | undefined;
  context.onStop(async () => (await opening?.catch(() => undefined))?.close());
  return () => {
    opening ??= import("./store.js")
      .then(({ DatabaseStore }) => DatabaseStore.open(context))
      .catch((error: unknown) => {
        opening = undefined;
        throw error;
      });
    return opening;
  };
}

function storeOn(open: Open): Store {
  return {
    viewFor: async (request) => (await open()).viewFor(request),
    view: async (user) => (await open()).view(user),
    logIn: async (request, attempt) => (await open()).logIn(request, attempt),
    logOut: async (request) => (await open()).logOut(request),
    hasSuperuser: async () => (await open()).hasSuperuser(),
    makeSuperuser: async (name, password) => (await open()).makeSuperuser(name, password),
    stamps: async () => (await open()).stamps(),
    import: async (file, options) => (await open()).import(file, options),
    previewImport: async (file, options) => (await open()).previewImport(file, options),
    export: async (file, options) => (await open()).export(file, options),
    backup: async (file, options) => (await open()).backup(file, options),
    restore: async (file, options) => (await open()).restore(file, options),
  };
}

function sourceOn(open: Open): ItemSource {
  const source = async (): Promise<Required<ItemSource>> => (await open()).everything();
  return {
    async *batches(query) {
      yield* (await source()).batches(query);
    },
    get: async (ids) => (await source()).get(ids),
    find: async (idOrName) => (await source()).find(idOrName),
    linkingTo: async (ids, field) => (await source()).linkingTo(ids, field),
    authorities: async () => (await source()).authorities(),
    workgroups: async () => (await source()).workgroups(),
    ruleSets: async () => (await source()).ruleSets(),
  };
}

export default {
  start(context: BundleContext<StoreConfig>): void {
    const { services } = context;
    const open = opener(context);
    const store = storeOn(open);
    services.register(Store, store);
    services.register(StoredItems, sourceOn(open));
    services.register("command.import", importCommand(store));
    services.register("command.export", exportCommand(store));
    services.register("command.backup", backupCommand(store));
    services.register("command.restore", restoreCommand(store));
    services.register("command.superuser", superuserCommand(store));
  },
};
