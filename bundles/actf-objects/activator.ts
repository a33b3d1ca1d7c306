import type { Activator } from "bundlehost";
import { Model } from "bundlehost.actf";
import { objects } from "./model.js";

export default {
  start({ services }): void {
    // It takes any object, so every other model is asked first.
    const properties = {
      name: ["json", "object", "objects"],
      extensions: [".json", ".yaml", ".yml"],
      "service.ranking": -1,
    };
    services.register(Model, objects, properties);
  },
} satisfies Activator;
