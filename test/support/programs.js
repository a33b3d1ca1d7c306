import { execFile, spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { onTestFinished, vi } from "vitest";
import { root } from "./index.js";

export const tsc = join(root, "node_modules/typescript/bin/tsc");

/** Without what `npm test` and vitest set, which would point an npm or a test runner at this checkout. */
function environment(more) {
  const inherited = /^(npm_(package|lifecycle|command|config_(local_prefix|prefix))|VITEST|NODE_TEST|NODE_PATH)/i;
  const kept = Object.entries(process.env).filter(([name]) => !inherited.test(name));
  return { ...Object.fromEntries(kept), NO_COLOR: "1", ...more };
}

/** Runs a program to its end; `node` is the one that runs the tests. */
export function execute(program, args, { cwd = root, input, env } = {}) {
  return new Promise((resolve) => {
    const file = program === "node" ? process.execPath : program;
    const child = execFile(file, args, { cwd, env: environment(env), maxBuffer: 2 ** 26 }, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
    child.stdin.on("error", () => {}).end(input);
  });
}

/** Starts Node on a program that keeps running, until `end` or the end of the test. */
export function launch(args, { cwd = root, env } = {}) {
  const child = spawn(process.execPath, args, { cwd, env: environment(env) });
  onTestFinished(() => child.kill("SIGKILL"));
  return follow(child, () => child.kill("SIGTERM"));
}

/** Starts a shell's command line as a terminal does: `end` is Ctrl-C, which reaches each of its processes. */
export function launchInShell(line, { cwd = root, env } = {}) {
  const child = spawn("sh", ["-c", line], { cwd, env: environment(env), detached: true });
  let isClosed = false;
  child.on("close", () => {
    isClosed = true;
  });
  onTestFinished(() => isClosed || process.kill(-child.pid, "SIGKILL"));
  return follow(child, () => process.kill(-child.pid, "SIGINT"));
}

function follow(child, interrupt) {
  const closed = once(child, "close");
  let output = "";
  for (const stream of [child.stdout, child.stderr]) {
    stream.on("data", (chunk) => {
      output += chunk;
    });
  }
  const match = (pattern) => pattern.exec(output) ?? Promise.reject(new Error(`no ${pattern} in:\n${output}`));
  return {
    /** Resolves with the match, once the output has one. */
    prints: (pattern) => eventually(() => match(pattern)),
    /** Gives the exit code. */
    async end() {
      interrupt();
      return (await closed)[0];
    },
  };
}

export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });
