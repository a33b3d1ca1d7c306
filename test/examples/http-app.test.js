import { cpSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test, vi } from "vitest";
import { root, startHost, tempFolder } from "../support/index.js";

test("the HTTP app loses no request while its routes are edited, broken and repaired", async () => {
  const folder = tempFolder();
  const app = join(folder, "examples/http-app");
  cpSync(join(root, "examples/http-app"), app, { recursive: true });
  for (const name of ["manifests", "bundles", "node_modules"]) symlinkSync(join(root, name), join(folder, name));
  const config = { "bundlehost.http": { port: 0 } };
  const { host, errors } = await startHost({ bundles: [join(app, "host.yaml")], watch: true, config });
  const { url } = host.services.get("http.server");

  const greetings = new Set();
  const counts = [];
  const failures = [];
  let calling = true;
  onTestFinished(() => {
    calling = false;
  });
  const keepCalling = async (path, method, note) => {
    while (calling) {
      try {
        const response = await fetch(url + path, { method });
        const text = await response.text();
        if (response.ok) note(text);
        else failures.push(`${response.status} ${text}`);
      } catch (error) {
        failures.push(error);
      }
    }
  };
  const callers = [1, 2, 3, 4].flatMap(() => [
    keepCalling("/hello?name=you", "GET", (text) => greetings.add(text)),
    keepCalling("/visits", "POST", (text) => counts.push(JSON.parse(text).visits)),
  ]);

  const editor = (route) => {
    const file = join(app, "routes", route, "activator.ts");
    const original = readFileSync(file, "utf8");
    return (from, to) => writeFileSync(file, original.replace(from, to));
  };
  const [editHello, editVisits] = [editor("hello"), editor("visits")];
  const until = (condition) => vi.waitUntil(condition, { timeout: 30_000, interval: 10 });
  const start = "start(context: BundleContext): void {";
  const slowStart = "async start(context: BundleContext) { await new Promise((done) => setTimeout(done, 30));";
  const breakages = ["start(( {", `${start} throw new Error("broken");`];

  await until(() => greetings.has("Hello, you\n"));
  for (const [round, broken] of [...breakages, ...breakages].entries()) {
    (round < 2 ? editHello : editVisits)(start, broken);
    await until(() => errors.length > round);
    const before = host.bundle("example.visits").started.at;
    editHello('"Hello"', `"Hello ${round}"`);
    editVisits(start, `${slowStart} // ${round}`);
    await until(() => greetings.has(`Hello ${round}, you\n`) && host.bundle("example.visits").started?.at > before);
  }
  calling = false;
  await Promise.all(callers);

  expect(failures).toEqual([]);
  expect(errors).toHaveLength(4);
  // Every visit was counted once, by whichever revision got it.
  expect(counts.sort((a, b) => a - b)).toEqual(counts.map((_, index) => index + 1));
  expect(counts.length).toBeGreaterThan(8);
});
