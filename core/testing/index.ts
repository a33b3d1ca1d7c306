export { assertNoLeaks } from "./leaks.js";
export { assertSurvivesReload } from "./reload.js";
export { startBundle } from "./start-bundle.js";
export type { AssertionOptions, LogLine, TestBundle, TestOptions, TestSource } from "./types.js";
