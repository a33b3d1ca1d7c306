// Shared with other shipped bundles. No part of the public API: any of it may change in any release.
export { sheetsOf } from "./files/open.js";
export { serialDate } from "./files/sheet.js";
