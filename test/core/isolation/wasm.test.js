import { expect, test } from "vitest";
import { bundleFiles, hostOf, providing } from "../../support/loader.js";

// A module that exports an empty function, f.
const BYTES = "0061736d0100000001040160000003020100070501016600000a040102000b";

const main = `import { setFlagsFromString } from "node:v8";
  import { runInThisContext } from "node:vm";
  const { f } = new WebAssembly.Instance(new WebAssembly.Module(Buffer.from("${BYTES}", "hex"))).exports;
  ${providing(`{
    allowsIntrinsics() { try { return runInThisContext("%IsSmi(1)"); } catch { return false; } },
    isDebugCode() {
      f();
      setFlagsFromString("--allow-natives-syntax");
      const ask = runInThisContext("(function (f) { return %IsWasmDebugFunction(f); })");
      try { return ask(f); } finally { setFlagsFromString("--no-allow-natives-syntax"); }
    },
    grow() { f(); for (const all = []; ; ) all.push(new Array(5e6).fill(0)); },
  }`)}`;

test("a worker's WebAssembly is no debug code, and its heap is guarded all the same", async () => {
  const { host } = await hostOf(
    bundleFiles("acme.w", { "main.js": main }, "isolation: worker\nworker: { memory: 32 }"),
  );
  const service = host.services.get("result");
  expect([await service.allowsIntrinsics(), await service.isDebugCode()]).toEqual([false, false]);
  await expect(service.grow()).rejects.toMatchObject({ code: "WORKER_OUT_OF_MEMORY" });
});
