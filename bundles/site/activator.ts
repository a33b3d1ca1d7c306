import type { BundleContext } from "bundlehost";
import { Route } from "bundlehost.http";
import { Site } from "./api.js";
import { createApp } from "./app.js";
import { Frame } from "./frame.js";

const BODY_LIMIT = 8_000_000;

export default {
  start(context: BundleContext<{ title: string }>): void {
    const frame = new Frame(context.config.title, context.services);
    context.services.register(Site, frame);
    // It answers every path, if only with "not found", so it is asked last.
    const properties = { prefix: "/", "service.ranking": -100, bodyLimit: BODY_LIMIT };
    context.services.register(Route, createApp(context, frame), properties);
  },
};
