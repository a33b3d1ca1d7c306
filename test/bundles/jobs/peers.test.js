import { once } from "node:events";
import { cpSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { root, startHost, tempFolder } from "../../support/index.js";

test.each([
  ["jobs-bullmq", "bullmq", "redis", "jobs.engine"],
  ["jobs-postgres", "pg", "postgres", "jobs.storage"],
])("%s says what to install if %s is absent", async (name, missing, scheme, service) => {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  const url = `${scheme}://127.0.0.1:${server.address().port}`;
  // Outside the checkout, no node_modules is within the bundle's reach.
  const folder = tempFolder();
  for (const bundle of ["jobs", name]) cpSync(join(root, "bundles", bundle), join(folder, bundle), { recursive: true });
  const { host } = await startHost({ bundles: [folder], config: { [`bundlehost.${name}`]: { url } } });
  await host.services.wake(service).catch(() => {});
  expect(host.explain(`bundlehost.${name}`)).toMatch(
    new RegExp(`need the npm package ${missing}\\s+it is not installed\\s+run: npm install bullmq ioredis pg`),
  );
});
