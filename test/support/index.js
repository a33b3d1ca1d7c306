import { execFile } from "node:child_process";
import { existsSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { createHost } from "bundlehost";
import { onTestFinished } from "vitest";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const shared = join(root, "../shared");
export const cliPath = join(root, "dist/cli.js");

/** For `describe.skipIf(lacks(...))`: says that it skips, and fails instead in CI. */
export function lacks(what, present) {
  if (present) return false;
  if (process.env.CI) throw new Error(`CI needs ${what}`);
  console.warn(`Skipping the tests that need ${what}.`);
  return true;
}

export const lacksShared = () => lacks("../shared", existsSync(shared));

/** The full path of the first of these programs on PATH. */
export function which(...names) {
  const folders = (process.env.PATH ?? "").split(delimiter);
  return names.flatMap((name) => folders.map((folder) => join(folder, name))).find(existsSync);
}

/** Writes `{ "relative/path": content }` under a folder. */
export function writeFiles(folder, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

/** A folder with these files, removed when the test ends. */
export function tempFolder(files = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "bundlehost-test-")));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  return writeFiles(folder, files);
}

/** A started host that stops when the test ends, and the errors that it reports. */
export async function startHost(options) {
  const host = createHost(options);
  const errors = [];
  host.on("error", (error) => errors.push(error));
  onTestFinished(() => host.stop());
  await host.start();
  return { host, errors };
}

/** Runs the command to its end. */
export function runCli(args, { cwd = root, env } = {}) {
  return new Promise((resolve) => {
    const options = { cwd, env: { ...process.env, NO_COLOR: "1", ...env }, maxBuffer: 2 ** 28 };
    execFile(process.execPath, [cliPath, ...args], options, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

/** A promise and the function that resolves it. */
export function deferred() {
  let resolve;
  const promise = new Promise((settle) => {
    resolve = settle;
  });
  return { promise, resolve };
}
