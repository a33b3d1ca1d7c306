import type { Activator } from "bundlehost";
import { Model } from "bundlehost.actf";
import { validator } from "bundlehost.validation";
import { ItemModel } from "./model.js";
import { RulebaseValidator } from "./validator.js";

export default {
  start(context): void {
    context.services.register(Model, new ItemModel(context.services), { name: "items" });
    context.services.register(validator("ACTFValidator"), new RulebaseValidator(context));
  },
} satisfies Activator;
