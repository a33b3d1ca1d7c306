import { contend, milliseconds } from "../measure.js";

await contend({
  bundlehost: () => milliseconds(async () => (await import("bundlehost")).createHost().start()),
  Cordis: () => milliseconds(async () => new (await import("cordis")).Context().start()),
});
