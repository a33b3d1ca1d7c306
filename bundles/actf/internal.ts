// Shared with other shipped bundles. No part of the public API: any of it may change in any release.
export { MAX_PATH_STEPS } from "./model.js";
export { slipOf } from "./slip.js";
