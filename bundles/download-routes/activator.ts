import type { BundleContext } from "bundlehost";
import { Downloads } from "bundlehost.downloads";
import { Route } from "bundlehost.http";
import { ItemPanel, ListAction } from "bundlehost.site";
import { downloadMenu } from "./menu.js";
import { downloadRoutes } from "./routes.js";
import type { RoutesConfig } from "./visit.js";

export default {
  start(context: BundleContext<RoutesConfig>): void {
    const { services } = context;
    const routes = downloadRoutes(context);
    for (const prefix of ["/download", "/downloads"]) services.register(Route, routes, { prefix });
    services.register(ListAction, { label: "Download", path: "/download" });
    services.register(ItemPanel, {
      title: "Download",
      render: async (item) => downloadMenu(item, await services.use(Downloads, (all) => all.formats(item.type))),
    });
  },
};
