import { expect, test } from "vitest";
import { tempFolder } from "../../support/index.js";
import { reloadStorm } from "../../support/reload-storm.js";

test("100 reloads, one in five of them broken, fail none of 50 callers", async () => {
  const { calls, ...rest } = await reloadStorm(tempFolder(), 100);
  expect(rest).toEqual({ failures: [], refused: 20, stale: 0 });
  expect(calls).toBeGreaterThan(1000);
});
