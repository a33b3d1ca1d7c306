// Shared with other shipped bundles. No part of the public API: any of it may change in any release.
export { layOut } from "./layout.js";
