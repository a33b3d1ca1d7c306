// Takes docs/images/console.png (the default host, beside a few bundles of which one has to wait) and registry.png.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createHost } from "bundlehost";
import { launchBrowser } from "../test/support/browser.js";
import { root } from "../test/support/index.js";

const token = crypto.randomUUID();
const data = mkdtempSync(join(tmpdir(), "bundlehost-screenshot-"));
const host = createHost({
  bundles: [join(root, "manifests/default.yaml")],
  config: { "bundlehost.http": { port: 0 }, "bundlehost.console": { token } },
  data,
});
const browser = await launchBrowser();
try {
  await host.start();
  const activator = { start() {} };
  for (const definition of [
    { name: "acme.greeter", version: "1.2.0", label: "Greeter", activator },
    { name: "acme.pdf", version: "1.4.2", label: "PDF writer", activator },
    { name: "acme.report", version: "1.0.0", label: "Monthly report", requires: { "acme.pdf": "^2.0.0" } },
  ]) {
    const bundle = await host.install(definition);
    await bundle.start().catch(() => {});
  }
  const page = await browser.newPage({ viewport: { width: 1280, height: 760 }, deviceScaleFactor: 1.5 });
  await page.goto(`${host.services.get("http.server").url}/console?token=${token}`);
  await page.getByRole("link", { name: "acme.report" }).waitFor();
  await page.screenshot({ path: join(root, "docs/images/console.png") });
  await page.goto(`${host.services.get("http.server").url}/item/material-code`);
  await page.screenshot({ path: join(root, "docs/images/registry.png") });
} finally {
  await browser.close();
  await host.stop();
  rmSync(data, { recursive: true });
}
