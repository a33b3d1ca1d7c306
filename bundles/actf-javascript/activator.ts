import type { Activator } from "bundlehost";
import { ScriptLanguage } from "bundlehost.actf";
import { javascript } from "./javascript.js";

export default {
  start({ services }): void {
    services.register(ScriptLanguage, javascript, { name: ["javascript", "js"] });
  },
} satisfies Activator;
