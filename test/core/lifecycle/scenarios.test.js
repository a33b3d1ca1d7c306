import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";
import { expect, test } from "vitest";
import { play } from "./scenario-player.js";

const scenarios = JSON.parse(readFileSync(new URL("fixtures/lifecycle.json", import.meta.url), "utf8"));

/** Where we differ from both frameworks on purpose: each turns the recording into what we promise. */
const DIFFERENCES = {
  "update whose new activator throws"(recorded) {
    const [, started, updating] = recorded.traceByStep;
    updating.push("bundle a UNRESOLVED", "bundle a UPDATED", ...started);
    recorded.observed = ["step 4: a is 1.0.0", "step 5: best is greeter"];
    recorded.final.a = "ACTIVE";
  },
  "update of a required bundle, then refresh"(recorded) {
    const refresh = recorded.traceByStep[6];
    const update = refresh.with(4, "activator lib@1.0.0 stop").toSpliced(8, 0, "bundle lib UPDATED");
    recorded.traceByStep[4] = update;
    recorded.observed[0] = "step 6: a requires [lib 1.1.0]";
  },
};

/** Takes out the orders that are not specified: of RESOLVED events, of different listeners, and of factory releases. */
function comparable({ traceByStep, observed, throws, final, frameworkEvents }) {
  const steps = traceByStep.map((lines) => {
    const resolved = lines.filter((line) => line.endsWith(" RESOLVED"));
    const free = lines.filter((line) => /^(listener|factory unget)/.test(line));
    return {
      resolved: resolved.sort(),
      free: free.sort(),
      ordered: lines.filter((line) => !resolved.includes(line) && !free.includes(line)),
    };
  });
  return { steps, observed, throws, final, frameworkEvents };
}

test("all 29 scenarios are here", () => expect(scenarios).toHaveLength(29));

test.each(scenarios.map((scenario) => [scenario.name, scenario]))("as Equinox or Felix: %s", async (name, scenario) => {
  const accepted = structuredClone([scenario, ...(scenario.felix ?? [])]);
  for (const recorded of accepted.slice(0, 2)) if (recorded.final.a !== "INSTALLED") DIFFERENCES[name]?.(recorded);
  const ours = comparable(await play(scenario));
  const candidates = accepted.map(comparable);
  expect(ours).toEqual(candidates.find((candidate) => isDeepStrictEqual(candidate, ours)) ?? candidates[0]);
});
