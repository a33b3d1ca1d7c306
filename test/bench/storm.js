// The full form of the reload storm, of which the tests run a tenth.
import { reloadStorm } from "../support/reload-storm.js";
import { scratchFolder } from "./measure.js";

const { calls, failures, refused, stale } = await reloadStorm(scratchFolder(), 1000);
console.log(`1,000 reloads under 50 callers, ${refused} of them broken and refused`);
console.log(
  `  ${calls} calls, ${failures.length} failed (target 0), ${stale} answered by the wrong revision (target 0)`,
);
