import type { BundleContext } from "bundlehost";
import { validator } from "bundlehost.validation";
import { type RegexConfig, regexValidator } from "./regex.js";
import { relationValidator } from "./relation.js";
import { statusValidator } from "./status.js";
import { uniqueValuesValidator } from "./unique-values.js";

export default {
  start({ services, config }: BundleContext<RegexConfig>): void {
    services.register(validator("RegexValidator"), regexValidator(config));
    services.register(validator("RelationValidator"), relationValidator);
    services.register(validator("StatusValidator"), statusValidator);
    services.register(validator("UniqueValuesValidator"), uniqueValuesValidator);
  },
};
