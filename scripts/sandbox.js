// Builds dist/sandbox/: the engine with a ceiling on its memory, its extensions, and our code for the guest as bytecode.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { build } from "esbuild";
import { CompileFlags, EvalFlags, QuickJS } from "quickjs-wasi";

const EXTENSIONS = ["encoding", "headers", "crypto", "structured-clone"];
/** QuickJS counts its own allocations up to 128 MiB. This holds even if a fault in the engine makes it miscount. */
const MAX_PAGES = (192 * 2 ** 20) / 2 ** 16;
const MEMORY_SECTION = 5;

const read = (name) => readFileSync(createRequire(import.meta.url).resolve(`quickjs-wasi/${name}`));

export async function buildSandbox(root) {
  const folder = join(root, "dist/sandbox");
  // A host may be running from it.
  const write = (name, bytes) => {
    writeFileSync(join(folder, `${name}.tmp`), bytes);
    renameSync(join(folder, `${name}.tmp`), join(folder, name));
  };
  const wasm = withMemoryCeiling(read("quickjs.wasm"));
  const vm = await QuickJS.create({ wasm });
  mkdirSync(folder, { recursive: true });
  write("quickjs.wasm", wasm);
  for (const name of EXTENSIONS) write(`${name}.so`, read(`${name}.so`));
  write("guest.bin", vm.compile(await guestCode(root), "<sandbox>", EvalFlags.TYPE_GLOBAL, CompileFlags.STRIP_SOURCE));
}

async function guestCode(root) {
  const standIn = join(root, "core/sandbox/guest/node.ts");
  const withoutNode = (hooks) =>
    hooks.onResolve({ filter: /^node:|\/(installation|coverage\/tools)\.js$/ }, () => ({ path: standIn }));
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints: ["core/sandbox/guest/main.ts"],
    bundle: true,
    write: false,
    format: "iife",
    platform: "neutral",
    mainFields: ["main"],
    target: "es2023",
    inject: [join(root, "core/sandbox/guest/node-globals.ts")],
    plugins: [{ name: "without Node", setup: withoutNode }],
    logLevel: "warning",
  });
  return outputFiles[0].text;
}

/** A section is its id, its length and its content. That of memories is their count, a flag, the least and the most. */
function withMemoryCeiling(wasm) {
  let at = 8;
  const readNumber = () => {
    let value = 0;
    for (let shift = 0; shift === 0 || wasm[at - 1] & 0x80; shift += 7) value |= (wasm[at++] & 0x7f) << shift;
    return value;
  };
  const bytesOf = (value) => (value < 0x80 ? [value] : [(value & 0x7f) | 0x80, ...bytesOf(value >> 7)]);
  while (at < wasm.length) {
    const start = at++;
    const end = readNumber() + at;
    if (wasm[start] === MEMORY_SECTION) {
      const [count, , least] = [readNumber(), readNumber(), readNumber()];
      if (count !== 1) break;
      const section = [1, 1, ...bytesOf(least), ...bytesOf(MAX_PAGES)];
      return Buffer.concat([
        wasm.subarray(0, start),
        Buffer.from([MEMORY_SECTION, section.length, ...section]),
        wasm.subarray(end),
      ]);
    }
    at = end;
  }
  throw new Error("quickjs.wasm no longer defines one memory: update scripts/sandbox.js");
}
