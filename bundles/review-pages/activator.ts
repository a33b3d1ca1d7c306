import type { Activator } from "bundlehost";
import { Route } from "bundlehost.http";
import { ItemPanel, ListAction, Section } from "bundlehost.site";
import { reviewPanel } from "./lists.js";
import { reviewRoutes } from "./routes.js";

export default {
  start({ services }) {
    services.register(Route, reviewRoutes(services), { prefix: "/reviews" });
    services.register(Section, { label: "Reviews", path: "/reviews", needsUser: true });
    services.register(ListAction, { label: "Submit for review", path: "/reviews/new", needsUser: true });
    services.register(ItemPanel, { title: "Review", render: reviewPanel });
  },
} satisfies Activator;
